"""Starts and ends faults at their times, reports progress, and ends the run."""

import gc
import os
from typing import Any, Final

from interrow_hil.board import machine
from interrow_hil.board.world import NEVER, BoardStop, World

_RETRY_US: Final = 60000000
_STEP_US: Final = 900000000
_BALLAST: Final = "ballast"


class FaultSchedule:
    """Each line of faults.txt is a change: second, target, kind ("-" ends one) and strength."""

    def __init__(self, world: World, flash: Any) -> None:
        self._world = world
        self._flash = flash
        self._changes = open(world.setup["folder"] + "/faults.txt")  # noqa: SIM115
        self._change = self._changes.readline().split()
        self._put_off: list[list[str]] = []  # until the firmware is running
        self._retry_us = NEVER
        self._report_us = 0
        self._step_us = 0 if world.setup.get("is_paced") else NEVER
        self.due_us = 0
        self.power_off_us = 0  # how long the next power cut lasts
        world.set_alarm(self)

    def _cut_power(self, kind: str, dark_seconds: float) -> None:
        """At once, or in the flash operation that `kind` counts to."""
        self.power_off_us = int(dark_seconds * 1e6)
        if kind == "cut" or not self._flash:
            raise BoardStop("power")
        self._flash.cut_at = self._flash.operations + int(kind)

    def _fill_flash(self, full: bool) -> None:
        """With a file of someone else's."""
        self._flash.bypass_faults = True
        try:
            if not full:
                os.remove(_BALLAST)
            for size in (65536, 4096) if full else ():
                try:
                    while True:
                        with open(_BALLAST, "ab") as file:
                            file.write(bytes(size))
                except OSError:
                    pass
        finally:
            self._flash.bypass_faults = False

    def _apply(self, change: list[str]) -> None:
        world, target, kind, strength = self._world, change[1], change[2], float(change[3])
        if target == "power":
            self._cut_power(kind, strength)
        elif target == "firmware":
            world.emit("hang")
            world.advance(3600000000)  # as a call that never returns; the watchdog must end it
        elif target == "space":
            self._fill_flash(kind != "-")
        elif target == "ticks":
            machine.ticks.set_rate(1.0 if kind == "-" else 1.0 + strength)
        elif kind == "-":
            world.faults.pop(target, None)
        else:
            world.faults[target], world.fault_sizes[target] = kind, strength
        part = machine.circuit.parts.get(target)
        if hasattr(part, "inject_fault"):
            part.inject_fault(kind, strength)

    def _can_apply(self, change: list[str]) -> bool:
        flash, target = self._flash, change[1]
        if target in ("power", "firmware") and flash and flash.cut_at > flash.operations:
            return False
        if target == "power" and flash and change[2] != "cut":
            return True
        return self._world.is_running or target not in ("power", "firmware", "space")

    def _take_due(self) -> list[str] | None:
        now, change = self._world.us, self._change
        if change and int(change[0]) * 1000000 <= now:
            self._change = self._changes.readline().split()
            overtakes = change[1] == "space" and any(it[1] == "space" for it in self._put_off)
            if self._can_apply(change) and not overtakes:
                return change
            self._put_off.append(change)
            self._retry_us = now + _RETRY_US
        elif self._retry_us <= now:
            # A torn write can wait for the flash to be freed, so that must not queue behind it.
            ready = [it for it in self._put_off if it is self._put_off[0] or it[1] == "space"]
            put_off = next((it for it in ready if self._can_apply(it)), None)
            if put_off:
                self._put_off.remove(put_off)
            self._retry_us = now + _RETRY_US if self._put_off else NEVER
            return put_off
        return None

    def on_alarm(self) -> None:
        world = self._world
        if world.us >= world.end_us:
            raise BoardStop("end")
        if world.us >= self._report_us:
            self._report_us += 3600000000
            gc.collect()
            world.emit("hour", heap=gc.mem_alloc() if hasattr(gc, "mem_alloc") else 0)
        if world.us >= self._step_us:
            self._step_us += _STEP_US
            world.request("step")
        change = self._take_due()
        coming = int(self._change[0]) * 1000000 if self._change else NEVER
        self.due_us = min(self._report_us, self._step_us, coming, self._retry_us, world.end_us)
        if change:
            self._apply(change)
