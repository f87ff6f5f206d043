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
from interrow.service.results import results_path
from interrow.service.runner import RunningService, ServiceOptions, run_service
from interrow.site.file import load_site
from interrow.site.loggers import BrokerAddress
from interrow_hil.demo.station import (
    SEED,
    SITE_FILE,
    START,
    STORE_NAME,
    check_output_folder,
    resolve_broker,
    with_broker,
)
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import BenchError, VirtualBoard, read_board_time

LIVE_DAYS = 14
SECONDS_PER_RECORD = 2
_FOR_THE_PAGE = """battery = { type = "battery", pin = 26, divider = 5.7 }

[irrigation]
"""


def reset_store(output: Path) -> Path:
    """The folder has been claimed, so what is there is an earlier demo's."""
    store = output / STORE_NAME
    for path in (store, results_path(store)):
        for ending in ("", "-wal", "-shm"):
            Path(f"{path}{ending}").unlink(missing_ok=True)
    return store


def _clock(folder: str) -> Callable[[], float]:
    latest = float(START)

    def now() -> float:
        nonlocal latest
        with suppress(OSError):  # the board has yet to start
            latest = max(latest, read_board_time(Path(folder)))
        return latest

    return now


def serve_demo(
    days: int,
    broker: BrokerAddress | None,
    port: int | None,
    output: Path,
    stop: threading.Event,
    announce: Callable[[RunningService], None],
) -> None:
    """`days` go by as fast as they can be simulated, and then LIVE_DAYS slowly, or until `stop`."""
    check_output_folder(output, STORE_NAME)
    text = SITE_FILE.read_text(encoding="utf-8") + _FOR_THE_PAGE
    replace_files(output, {"site.toml": lambda path: path.write_text(text, encoding="utf-8")})
    site, seconds = load_site(output / "site.toml"), (days + LIVE_DAYS) * 86400
    joined = resolve_broker(broker) if broker else None
    options = ServiceOptions(reset_store(output), port, 0, joined, rate_limited=False)
    signals = simulate_field(site, START, seconds, SEED)
    with (
        tempfile.TemporaryDirectory() as scratch,
        run_service([site], options, _clock(scratch)) as run,
    ):
        plan = plan_logger(with_broker(site, run.broker), site.logger[0])
        board = VirtualBoard(plan, signals, Path(scratch), seconds, is_paced=True)
        announce(run)
        try:
            for event in board.events():
                if event["event"] == "step":
                    run.check_threads()
                    if stop.wait(SECONDS_PER_RECORD * (event["time"] >= START + days * 86400)):
                        return
        except BenchError as error:
            if not stop.wait(1):  # Ctrl-C reaches the board too
                raise InputError(str(error)) from None
        run.run_until(stop)


def serve_pivot_demo(
    port: int | None,
    output: Path,
    stop: threading.Event,
    announce: Callable[[RunningService], None],
) -> None:
    """The pivot's demo, as on the evening that it ended."""
    check_output_folder(output, STORE_NAME)
    site = load_site(output / "site.toml")
    end = load_table(site).index[-1].timestamp() - site.site.utc_offset * 3600
    with run_service([site], ServiceOptions(reset_store(output), port, 0), lambda: end) as run:
        announce(run)
        run.run_until(stop)
