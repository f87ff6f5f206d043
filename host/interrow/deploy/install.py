"""Installing a bundle on a board. The journal is never touched."""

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
_OLDEST_MICROPYTHON = [1, 23]

_DESCRIBE = """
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
_MAKE_FOLDERS = """
import os
for path in %r:
    try:
        os.mkdir(path)
    except OSError:
        pass
"""
_CHECKSUM = "import binascii\nwith open(%r, 'rb') as f:\n    print(binascii.crc32(f.read()))"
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
    """Passwords come from the environment, and go nowhere but the board."""
    wanted = {"wifi": plan.logger.wifi, "mqtt": plan.logger.wifi and plan.logger.username}
    variables = {kind: f"INTERROW_{kind.upper()}_PASSWORD" for kind in wanted if wanted[kind]}
    if unset := " and ".join(it for it in variables.values() if it not in os.environ):
        raise InputError(f"Set {unset} in the environment (empty, if there is no password).")
    return {kind: os.environ[variable] for kind, variable in variables.items()}


def check_board(port: BoardPort, plan: LoggerPlan) -> None:
    platform, version, bytecode = json.loads(port.run(_DESCRIBE))
    board = BOARDS[plan.logger.board]
    if platform not in (board.platform, "linux", "darwin"):  # the last two are the virtual board
        raise InputError(
            f"{port.name}: is an {platform} board, not a {board.title}. Correct board."
        )
    if bytecode != _BYTECODE_VERSION or version < _OLDEST_MICROPYTHON:
        found = ".".join(map(str, version))
        raise InputError(f"{port.name}: runs MicroPython {found}. Install 1.28 on it.")


def set_clock(port: BoardPort) -> bool:
    """From this computer's. False if no clock chip kept it."""
    port.attach()  # loads the firmware now, so that the time is fresh when it is set
    time.sleep(1 - time.time() % 1)
    return bool(port.call("set_clock", round(time.time())))


def make_folders(port: BoardPort, paths: Iterable[str]) -> None:
    """Those that these files lie in."""
    folders = {str(it) for path in paths for it in PurePosixPath(path).parents}
    port.run(_MAKE_FOLDERS % sorted(folders - {"."}))


def copy_to_board(port: BoardPort, path: str, content: bytes) -> None:
    port.write_file(path, content)
    if int(port.run(_CHECKSUM % path)) != zlib.crc32(content):
        raise InputError(f"{port.name}: {path} did not arrive whole. Try again.")


def install_bundle(
    port: BoardPort, plan: LoggerPlan, files: dict[str, bytes], progress: Callable[[int], None]
) -> None:
    check_board(port, plan)
    # Without main.py, a board that loses power now waits at its prompt, and runs no mix of releases
    port.run(
        REMOVE_SCRIPT % ["main.py", "lib/interrow_logger", "lib/interrow_core", "authority.der"]
    )
    make_folders(port, files)
    for done, path in enumerate(sorted(files, key=lambda path: path == "main.py"), 1):
        copy_to_board(port, "main.new" if path == "main.py" else path, files[path])
        progress(done)
    port.run("import os\nos.rename('main.new', 'main.py')" + UNLOAD_MODULES_SCRIPT)
