"""The demos on a running service, whose clock is the simulation's."""

import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from interrow.deploy.plan import plan_logger
from interrow.errors import InputError
from interrow.files import replace_files
from interrow.pipeline.load import load_table
from interrow.service.results import results_of
from interrow.service.running import Options, Running, serving
from interrow.site.file import load_site
from interrow.site.loggers import Broker
from interrow_hil.demo.station import (
    SEED,
    SITE_FILE,
    START,
    STORE_NAME,
    by_address,
    claim_folder,
    with_broker,
)
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import BenchError, VirtualBoard, time_in

LIVE_DAYS = 14
SECONDS_A_RECORD = 2
_FOR_THE_PAGE = """battery = { type = "battery", pin = 26, divider = 5.7 }

[irrigation]
"""


def fresh_store(output: Path) -> Path:
    """The folder has been claimed, so what is there is an earlier demo's."""
    store = output / STORE_NAME
    for path in (store, results_of(store)):
        for ending in ("", "-wal", "-shm"):
            Path(f"{path}{ending}").unlink(missing_ok=True)
    return store


def _clock(folder: str) -> Callable[[], float]:
    latest = float(START)

    def now() -> float:
        nonlocal latest
        with suppress(OSError):  # the board has yet to start
            latest = max(latest, time_in(Path(folder)))
        return latest

    return now


def serve_demo(
    days: int,
    broker: Broker | None,
    port: int | None,
    output: Path,
    stop: threading.Event,
    announce: Callable[[Running], None],
) -> None:
    """`days` go by as fast as they can be simulated, and then LIVE_DAYS slowly, or until `stop`."""
    claim_folder(output, STORE_NAME)
    text = SITE_FILE.read_text(encoding="utf-8") + _FOR_THE_PAGE
    replace_files(output, {"site.toml": lambda path: path.write_text(text, encoding="utf-8")})
    site, seconds = load_site(output / "site.toml"), (days + LIVE_DAYS) * 86400
    joined = by_address(broker) if broker else None
    options = Options(fresh_store(output), port, 0, joined, limits_rates=False)
    signals = simulate_field(site, START, seconds, SEED)
    with tempfile.TemporaryDirectory() as scratch, serving([site], options, _clock(scratch)) as run:
        plan = plan_logger(with_broker(site, run.broker), site.logger[0])
        board = VirtualBoard(plan, signals, Path(scratch), seconds, is_paced=True)
        announce(run)
        try:
            for event in board.events():
                if event["event"] == "step":
                    run.check()
                    if stop.wait(SECONDS_A_RECORD * (event["time"] >= START + days * 86400)):
                        return
        except BenchError as error:
            if not stop.wait(1):  # Ctrl-C reaches the board too
                raise InputError(str(error)) from None
        run.until(stop)


def serve_season(
    port: int | None, output: Path, stop: threading.Event, announce: Callable[[Running], None]
) -> None:
    """The pivot's demo, as on the evening that it ended."""
    claim_folder(output, STORE_NAME)
    site = load_site(output / "site.toml")
    end = load_table(site).index[-1].timestamp() - site.site.utc_offset * 3600
    with serving([site], Options(fresh_store(output), port, 0), lambda: end) as run:
        announce(run)
        run.until(stop)
