"""Installs the shim in a temporary folder on a real board, leaving any deployed logger intact."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mpremote.transport import TransportError

from interrow.deploy.bundle import build_library
from interrow.deploy.install import (
    REMOVE_SCRIPT,
    UNLOAD_MODULES_SCRIPT,
    check_board,
    copy_to_board,
    make_folders,
)
from interrow.deploy.plan import LoggerPlan
from interrow.deploy.port import RESTART_SCRIPT, BoardPort
from interrow.errors import InputError

FOLDER = "interrow-hil"
_SHIM = "interrow_hil.board.shim.main"
_HOST_TIMEOUT_MS = 60000  # After this silence, the board goes back to its own program.
_BLOCK_BYTES = 4096
_SPARE_BLOCKS = 40  # for the folders, and the reserve below which the journal drops records
_BYTES_PER_COLUMN = 10  # a value, its count and its flags, at their longest

# A logger that was stopped while it calibrated a plate would heat it for the whole run.
_RELEASE_HEATERS = """
import machine, sys
def release(boot):
    for device in boot.station.devices.values() if boot and boot.station else ():
        if "heater" in device.settings:
            machine.Pin(device.settings["heater"], machine.Pin.IN)
release(sys.modules.get("interrow_logger.boot"))
"""
_FEED_WATCHDOG = """
if old_boot:
    old_boot.console_seconds_left = old_boot.CONSOLE_SECONDS
"""
_FREE_BYTES = "import os\nvolume = os.statvfs(os.getcwd())\nprint(volume[0] * volume[3])"
_LAUNCH = """
import os, sys
def launch():
    home, modules = os.getcwd(), dict(sys.modules)
    os.chdir({folder!r})
    sys.path.insert(0, os.getcwd() + "/lib")
    sys.modules.clear()
    try:
        from {shim} import run
        return run(old_boot, {reply_timeout_ms})
    finally:
        sys.modules.clear()
        sys.modules.update(modules)
        sys.path.pop(0)
        os.chdir(home)
if launch():
    remove({folder!r})
    exec({restart!r})
"""


def _check_space(port: BoardPort, plan: LoggerPlan, files: dict[str, bytes], seconds: int) -> None:
    """Raise InputError if the board's flash has no room for the files and the run's journal."""
    config = plan.config
    record_bytes = _BYTES_PER_COLUMN * (len(config["columns"]) + 4)
    journal_bytes = min(config["journal_bytes"], seconds // config["interval"] * record_bytes)
    blocks = sum(size // _BLOCK_BYTES + 1 for size in (journal_bytes, *map(len, files.values())))
    needed, free = (blocks + _SPARE_BLOCKS) * _BLOCK_BYTES, int(port.run(_FREE_BYTES))
    if free < needed:
        raise InputError(
            f"{port.name}: has {free // 1024} kB of flash free, and the run needs "
            f"{needed // 1024}. Remove some files, shorten the run, or use another board."
        )


def _remove_shim(port: BoardPort) -> None:
    port.interrupt()
    port.run(REMOVE_SCRIPT % [FOLDER])


@contextmanager
def shim_running(
    port: BoardPort, plan: LoggerPlan, bundle: dict[str, bytes], seconds: int
) -> Iterator[None]:
    """Install and start the shim with a firmware bundle, and remove both afterwards.

    `seconds` is the simulated length of the run, which sets the space that it needs.
    """
    files = bundle | {f"lib/{path}": content for path, content in build_library([_SHIM]).items()}
    files = {f"{FOLDER}/{path}": content for path, content in files.items()}
    check_board(port, plan)
    port.run(_RELEASE_HEATERS + UNLOAD_MODULES_SCRIPT + _FEED_WATCHDOG)
    try:
        port.run(REMOVE_SCRIPT % [FOLDER])
        _check_space(port, plan, files, seconds)
        make_folders(port, files)
        for path, content in files.items():
            copy_to_board(port, path, content)
        port.start(
            _LAUNCH.format(
                folder=FOLDER, shim=_SHIM, reply_timeout_ms=_HOST_TIMEOUT_MS, restart=RESTART_SCRIPT
            )
        )
        yield
    except BaseException:
        with suppress(InputError, TransportError, OSError):  # Report only the first failure.
            _remove_shim(port)
        raise
    _remove_shim(port)
