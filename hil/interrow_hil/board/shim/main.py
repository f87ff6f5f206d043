"""The shim's entry point, which boots the firmware in the working directory when the host says."""

import builtins
import gc
import sys
from typing import Any

from interrow_hil.board.shim import machine
from interrow_hil.board.shim.clock import Clock
from interrow_hil.board.shim.files import MonitoredOs
from interrow_hil.board.shim.host import HostProxy
from interrow_hil.board.shim.network import NetworkStack, Radio
from interrow_hil.board.shim.serial_link import HostTimeout, SerialLink
from interrow_hil.board.world import BoardStop


def _boot_until_interrupted(host: HostProxy, files: MonitoredOs) -> None:
    with open("main.py") as file:
        program = file.read()
    shim_modules = list(sys.modules)
    while True:
        host.request("halted")
        try:
            exec(program, {})
            return
        except BoardStop:
            pass
        host.handlers.clear()
        for name in list(sys.modules):
            if name not in shim_modules:
                del sys.modules[name]
        gc.collect()
        files.report_changes()


def run(old_boot: Any, reply_timeout_ms: int) -> bool:
    """Replace the hardware modules with stand-ins, and run the firmware until it is interrupted.

    Return False after a Ctrl-C, or True if the host was silent for `reply_timeout_ms`.
    """
    machine.host = host = HostProxy(SerialLink(reply_timeout_ms), old_boot)
    files, stack = MonitoredOs(host), NetworkStack(host)
    machine.clock = Clock(host, files)
    modules: Any = sys.modules
    modules.update(
        machine=machine,
        time=machine.clock,
        os=files,
        network=Radio(host),
        socket=stack,
        select=stack,
    )
    builtin_names: Any = builtins
    builtin_names.open = files.open
    try:
        _boot_until_interrupted(host, files)
    except HostTimeout:
        return True
    finally:
        builtin_names.open = files.real_open
    return False
