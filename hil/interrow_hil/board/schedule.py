"""The board's timetable, which starts and ends faults, reports progress and ends the run."""

import gc
import os
from typing import Any, Final

from interrow_hil.board import machine
from interrow_hil.board.world import NEVER, BoardStop, World

_RETRY_US: Final = 60000000
_STEP_US: Final = 900000000
_FILLER_FILE: Final = "ballast"


class FaultSchedule:
    """Applies each line of faults.txt at its time.

    A line holds the second, the target, the kind of fault ("-" ends one) and its size.
    """

    def __init__(self, world: World, flash: Any) -> None:
        self._world = world
        self._flash = flash
        self._changes = open(world.setup["folder"] + "/faults.txt")  # noqa: SIM115
        self._next_change = self._changes.readline().split()
        self._deferred: list[list[str]] = []  # until the firmware is running
        self._retry_us = NEVER
        self._report_us = 0
        self._step_us = 0 if world.setup.get("is_paced") else NEVER
        self.due_us = 0
        self.power_off_us = 0  # how long the next power cut lasts
        world.set_alarm(self)

    def _cut_power(self, kind: str, off_seconds: float) -> None:
        """Cut the power now if `kind` is "cut", or else that many flash operations from now."""
        self.power_off_us = int(off_seconds * 1e6)
        if kind == "cut" or not self._flash:
            raise BoardStop("power")
        self._flash.cut_at = self._flash.operations + int(kind)

    def _fill_flash(self, full: bool) -> None:
        """Fill the flash with a file that is not the firmware's, or remove that file."""
        self._flash.bypass_faults = True
        try:
            if not full:
                os.remove(_FILLER_FILE)
            for size in (65536, 4096) if full else ():
                try:
                    while True:
                        with open(_FILLER_FILE, "ab") as file:
                            file.write(bytes(size))
                except OSError:
                    pass
        finally:
            self._flash.bypass_faults = False

    def _apply(self, change: list[str]) -> None:
        world, target, kind, size = self._world, change[1], change[2], float(change[3])
        if target == "power":
            self._cut_power(kind, size)
        elif target == "firmware":
            world.emit("hang")
            world.advance(3600000000)  # as a call that never returns; the watchdog must end it
        elif target == "space":
            self._fill_flash(kind != "-")
        elif target == "ticks":
            machine.ticks.set_rate(1.0 if kind == "-" else 1.0 + size)
        elif kind == "-":
            world.faults.pop(target, None)
        else:
            world.faults[target], world.fault_sizes[target] = kind, size
        part = machine.circuit.parts.get(target)
        if hasattr(part, "inject_fault"):
            part.inject_fault(kind, size)

    def _can_apply(self, change: list[str]) -> bool:
        """Return whether a change can take effect now, or must be deferred."""
        flash, target = self._flash, change[1]
        if target in ("power", "firmware") and flash and flash.cut_at > flash.operations:
            return False
        if target == "power" and flash and change[2] != "cut":
            return True
        return self._world.is_running or target not in ("power", "firmware", "space")

    def _pop_due_change(self) -> list[str] | None:
        """Return the next change that is due and can be applied, or None."""
        now, change = self._world.us, self._next_change
        if change and int(change[0]) * 1000000 <= now:
            self._next_change = self._changes.readline().split()
            overtakes = change[1] == "space" and any(
                waiting[1] == "space" for waiting in self._deferred
            )
            if self._can_apply(change) and not overtakes:
                return change
            self._deferred.append(change)
            self._retry_us = now + _RETRY_US
        elif self._retry_us <= now:
            # A torn write can wait for the flash to be freed, so that must not queue behind it.
            candidates = [
                waiting
                for waiting in self._deferred
                if waiting is self._deferred[0] or waiting[1] == "space"
            ]
            retried = next((waiting for waiting in candidates if self._can_apply(waiting)), None)
            if retried:
                self._deferred.remove(retried)
            self._retry_us = now + _RETRY_US if self._deferred else NEVER
            return retried
        return None

    def on_alarm(self) -> None:
        """End the run, report the hour, wait for the parent, or apply a fault, when due."""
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
        change = self._pop_due_change()
        next_change_us = int(self._next_change[0]) * 1000000 if self._next_change else NEVER
        self.due_us = min(
            self._report_us, self._step_us, next_change_us, self._retry_us, world.end_us
        )
        if change:
            self._apply(change)
