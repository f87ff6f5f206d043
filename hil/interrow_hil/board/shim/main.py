"""Boots the firmware in the present folder, as often as the host says."""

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
    own = list(sys.modules)
    while True:
        host.request("halted")
        try:
            exec(program, {})
            return
        except BoardStop:
            pass
        host.handlers.clear()
        for name in list(sys.modules):
            if name not in own:
                del sys.modules[name]
        gc.collect()
        files.report_changes()


def run(old_boot: Any, patience_ms: int) -> bool:
    """Until a Ctrl-C, or until the host is silent for too long, which gives True."""
    machine.host = host = HostProxy(SerialLink(patience_ms), old_boot)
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
    names: Any = builtins
    names.open = files.open
    try:
        _boot_until_interrupted(host, files)
    except HostTimeout:
        return True
    finally:
        names.open = files.real_open
    return False
