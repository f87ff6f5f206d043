"""The virtual board's main loop, which boots the firmware again and again until the run ends."""

import gc
import json
import os
import sys
from typing import Any

from interrow_hil.board import machine
from interrow_hil.board.circuit import Circuit
from interrow_hil.board.flash import Flash
from interrow_hil.board.network import IS_MICROPYTHON, NetworkStack
from interrow_hil.board.schedule import FaultSchedule
from interrow_hil.board.ticks import Ticks
from interrow_hil.board.world import BoardStop, World

_BOOT_US = 300000
# Installing takes a fixed time, about what the demo's bundle needs. If the time followed the
# bundle's size, renaming one variable in the firmware would shift every simulated sample.
_INSTALL_US = 2890632


class Board:
    """The emulated circuit, flash, network and faults that `board.json` in a folder describes."""

    WORLD_CLASS = World
    STACK_CLASS = NetworkStack
    STORES_MTIME = True

    def __init__(self, folder: str) -> None:
        with open(folder + "/board.json") as file:
            setup = json.load(file)
        setup["folder"] = folder
        self.world = world = self.WORLD_CLASS(setup)
        self.flash = (
            Flash(world, folder + "/flash.bin", setup["blocks"]) if IS_MICROPYTHON else None
        )
        self.schedule = FaultSchedule(world, self.flash)
        self.stack = self.STACK_CLASS(world)
        machine.ticks = Ticks(world)
        machine.circuit = Circuit(world)
        machine.circuit.add_parts(setup.pop("devices"))
        self.set_up_processor()

    def set_up_processor(self) -> None:
        """Install the firmware in this interpreter, and replace the hardware modules with
        stand-ins.
        """
        self._install()
        if self.flash:
            self.flash.operations = 0
            self.world.us = _INSTALL_US
        modules: Any = sys.modules
        modules.update(
            time=machine.ticks,
            machine=machine,
            network=self.stack.radio,
            socket=self.stack,
            select=self.stack,
            ssl=self.stack,
        )

    def _install(self) -> None:
        """Copy the bundle onto the flash, as a deployment would, keeping any journal."""
        setup = self.world.setup
        if self.flash:
            import vfs

            try:
                vfs.VfsLfs2(self.flash)
            except OSError:
                vfs.VfsLfs2.mkfs(self.flash, progsize=256)
        self.mount()
        for path in setup.pop("files"):
            path_parts = path.split("/")
            for depth in range(1, len(path_parts)):
                try:
                    os.mkdir("/".join(path_parts[:depth]))
                except OSError:
                    pass
            with (
                open(setup["folder"] + "/bundle/" + path, "rb") as source,
                open(path, "wb") as target,
            ):
                target.write(source.read())
        sys.path.insert(0, os.getcwd() + "/lib")

    def mount(self) -> None:
        """Mount the flash afresh, and make it the working directory. On CPython it is a folder."""
        if not self.flash:
            os.chdir(self.world.setup["folder"] + "/flash")
            return
        import vfs

        try:
            vfs.umount("/flash")
        except OSError:
            pass
        volume = vfs.VfsLfs2(self.flash.connect(), progsize=256, mtime=self.STORES_MTIME)
        vfs.mount(volume, "/flash")
        os.chdir("/flash")

    def unload_firmware(self) -> None:
        """Remove the firmware's modules, so that the next boot imports them again."""
        for name in list(sys.modules):
            if name.startswith("interrow_logger") or name.startswith("interrow_core"):
                del sys.modules[name]

    def run_firmware(self) -> None:
        """Run the firmware's main.py."""
        with open("main.py") as file:
            program = file.read()
        exec(program, {})

    def boot(self) -> None:
        """Wait out any power cut, reset the processor's state, and run the firmware."""
        world = self.world
        if self.flash:
            self.flash.mounted = None
        world.alarms[:] = [
            alarm for alarm in world.alarms if not isinstance(alarm, (machine.WDT, machine.Timer))
        ]
        self.unload_firmware()
        self.stack.power_down()
        gc.collect()
        power_off_us, self.schedule.power_off_us = self.schedule.power_off_us, 0
        world.advance(power_off_us + _BOOT_US)
        while world.faults.get("flash") in ("dead", "flaky"):  # It cannot boot from a bad flash.
            world.advance(1000000)
        machine.circuit.power_up()
        machine.ticks.restart(world.setup["first_tick"])
        self.mount()
        world.is_running = True
        world.emit("boot")
        self.run_firmware()

    def on_stop(self) -> None:
        """Do a subclass's work at the end of each boot."""

    def run(self) -> None:
        """Boot the firmware after every stop, and report each stop, until the run ends."""
        while True:
            try:
                self.boot()
                return
            except BoardStop as stop:
                reason = stop.args[0]
            self.world.is_running = False
            self.on_stop()
            if reason == "end":
                operations = self.flash.operations if self.flash else 0
                self.stack.power_down()
                self.world.emit(
                    "end",
                    flash_operations=operations,
                    radio_seconds=self.stack.radio.on_us // 1000000,
                )
                return
            for part in machine.circuit.parts.values() if reason == "power" else ():
                part.power_down()
            torn = bool(self.flash and not self.flash.powered)
            self.world.emit("stop", reason=reason, torn=torn)
            machine.last_reset_cause = (
                machine.PWRON_RESET if reason == "power" else machine.WDT_RESET
            )
