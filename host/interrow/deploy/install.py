"""Installs a bundle on a board over its serial port. The journal of records is never touched.

The scripts here run on the board, which may hold the firmware of any earlier release.
"""

import json
import os
import time
import zlib
from collections.abc import Callable, Iterable
from pathlib import PurePosixPath

from interrow.deploy.boards import BOARDS
from interrow.deploy.plan import LoggerPlan
from interrow.deploy.port import BoardPort
from interrow.errors import InputError

_BYTECODE_VERSION = 6
_MIN_MICROPYTHON = [1, 23]

_DESCRIBE_SCRIPT = """
import json, sys
print(json.dumps([sys.platform, sys.implementation.version[:2], sys.implementation._mpy & 255]))
"""
REMOVE_SCRIPT = """
import os
def remove(path):
    try:
        if os.stat(path)[0] & 0x4000:
            for name in os.listdir(path):
                remove(path + "/" + name)
            os.rmdir(path)
        else:
            os.remove(path)
    except OSError as error:
        if error.args[0] != 2:
            raise
for path in %r:
    remove(path)
"""
_MAKE_FOLDERS_SCRIPT = """
import os
for path in %r:
    try:
        os.mkdir(path)
    except OSError:
        pass
"""
_CHECKSUM_SCRIPT = "import binascii\nwith open(%r, 'rb') as f:\n    print(binascii.crc32(f.read()))"
# The old boot module stays referenced, since its timer is what feeds the watchdog.
UNLOAD_MODULES_SCRIPT = """
import gc, sys
old_boot = sys.modules.get("interrow_logger.boot") or globals().get("old_boot")
if old_boot:
    old_boot.station = None
c = None
for name in list(sys.modules):
    if name.split(".")[0] in ("interrow_logger", "interrow_core"):
        del sys.modules[name]
gc.collect()
"""


def read_secrets(plan: LoggerPlan) -> dict[str, str]:
    """Return the logger's passwords from the environment. They go nowhere but to the board."""
    needs = {"wifi": plan.logger.wifi, "mqtt": plan.logger.wifi and plan.logger.username}
    variables = {
        service: f"INTERROW_{service.upper()}_PASSWORD" for service in needs if needs[service]
    }
    if unset := " and ".join(
        variable for variable in variables.values() if variable not in os.environ
    ):
        raise InputError(f"Set {unset} in the environment (empty, if there is no password).")
    return {service: os.environ[variable] for service, variable in variables.items()}


def check_board(port: BoardPort, plan: LoggerPlan) -> None:
    """Raise InputError unless the board is the planned model, with a suitable MicroPython."""
    platform, version, bytecode = json.loads(port.run(_DESCRIBE_SCRIPT))
    board = BOARDS[plan.logger.board]
    if platform not in (board.platform, "linux", "darwin"):  # the last two are the virtual board
        raise InputError(
            f"{port.name}: is an {platform} board, not a {board.title}. "
            "Correct the logger's board in the site file."
        )
    if bytecode != _BYTECODE_VERSION or version < _MIN_MICROPYTHON:
        installed = ".".join(map(str, version))
        raise InputError(f"{port.name}: runs MicroPython {installed}. Install 1.28 on it.")


def set_clock(port: BoardPort) -> bool:
    """Set the board's clock from this computer's, and return whether a clock chip kept it."""
    port.attach()  # loads the firmware now, so that the time is fresh when it is set
    time.sleep(1 - time.time() % 1)
    return bool(port.call("set_clock", round(time.time())))


def make_folders(port: BoardPort, paths: Iterable[str]) -> None:
    """Create on the board the folders in which these files lie."""
    folders = {str(folder) for path in paths for folder in PurePosixPath(path).parents}
    port.run(_MAKE_FOLDERS_SCRIPT % sorted(folders - {"."}))


def copy_to_board(port: BoardPort, path: str, content: bytes) -> None:
    """Write a file to the board, and verify its checksum."""
    port.write_file(path, content)
    if int(port.run(_CHECKSUM_SCRIPT % path)) != zlib.crc32(content):
        raise InputError(f"{port.name}: {path} did not arrive whole. Try again.")


def install_bundle(
    port: BoardPort, plan: LoggerPlan, files: dict[str, bytes], progress: Callable[[int], None]
) -> None:
    """Replace the board's firmware with `files`, and call `progress` with the count copied.

    The old packages are removed first, so no module of an earlier release remains.
    """
    check_board(port, plan)
    # main.py goes first and returns last, so that a power cut never runs a mix of two releases.
    port.run(
        REMOVE_SCRIPT % ["main.py", "lib/interrow_logger", "lib/interrow_core", "authority.der"]
    )
    make_folders(port, files)
    for copied, path in enumerate(sorted(files, key=lambda path: path == "main.py"), 1):
        copy_to_board(port, "main.new" if path == "main.py" else path, files[path])
        progress(copied)
    port.run("import os\nos.rename('main.new', 'main.py')" + UNLOAD_MODULES_SCRIPT)
