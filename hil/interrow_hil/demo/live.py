"""The demos on a running service, whose clock follows the simulation."""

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
# Appended to the demo's site file, so that the page shows a battery and irrigation decisions.
_EXTRA_SETTINGS = """battery = { type = "battery", pin = 26, divider = 5.7 }

[irrigation]
"""


def reset_store(output: Path) -> Path:
    """Delete an earlier demo's store and results, and return the store's path.

    Call `check_output_folder` first, so that a user's own files are never deleted.
    """
    store = output / STORE_NAME
    for path in (store, results_path(store)):
        for suffix in ("", "-wal", "-shm"):
            Path(f"{path}{suffix}").unlink(missing_ok=True)
    return store


def _board_clock(folder: str) -> Callable[[], float]:
    """Return a clock that follows the virtual board in a folder, and never goes back."""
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
    """Serve the station's demo until `stop` is set, calling `announce` once the service is up.

    The first `days` pass as fast as they can be simulated, and then LIVE_DAYS more pass slowly.
    """
    check_output_folder(output, STORE_NAME)
    text = SITE_FILE.read_text(encoding="utf-8") + _EXTRA_SETTINGS
    replace_files(output, {"site.toml": lambda path: path.write_text(text, encoding="utf-8")})
    site, seconds = load_site(output / "site.toml"), (days + LIVE_DAYS) * 86400
    external_broker = resolve_broker(broker) if broker else None
    options = ServiceOptions(reset_store(output), port, 0, external_broker, rate_limited=False)
    signals = simulate_field(site, START, seconds, SEED)
    with (
        tempfile.TemporaryDirectory() as scratch,
        run_service([site], options, _board_clock(scratch)) as service,
    ):
        plan = plan_logger(with_broker(site, service.broker), site.logger[0])
        board = VirtualBoard(plan, signals, Path(scratch), seconds, is_paced=True)
        announce(service)
        try:
            for event in board.events():
                if event["event"] == "step":
                    service.check_threads()
                    if stop.wait(SECONDS_PER_RECORD * (event["time"] >= START + days * 86400)):
                        return
        except BenchError as error:
            if not stop.wait(1):  # Ctrl-C reaches the board too
                raise InputError(str(error)) from None
        service.run_until(stop)


def serve_pivot_demo(
    port: int | None,
    output: Path,
    stop: threading.Event,
    announce: Callable[[RunningService], None],
) -> None:
    """Serve the pivot demo's files in `output`, with the clock stopped at their last record."""
    check_output_folder(output, STORE_NAME)
    site = load_site(output / "site.toml")
    end = load_table(site).index[-1].timestamp() - site.site.utc_offset * 3600
    with run_service([site], ServiceOptions(reset_store(output), port, 0), lambda: end) as service:
        announce(service)
        service.run_until(stop)
