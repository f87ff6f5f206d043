"""A flow meter that closes its switch each time its depth has passed."""

from interrow_hil.board.switch import ReedSwitch


class Chip(ReedSwitch):
    counted_depth: float | None = None

    def should_close(self) -> bool:
        passed, depth = self.world.signal(self.settings["signals"]["water"]), self.settings["depth"]
        if self.counted_depth is None:
            self.counted_depth = passed
        full = bool(passed - self.counted_depth >= depth)
        self.counted_depth += depth if full else 0
        self.due_us = self.world.us + (100000 if full else 20000000)
        return full
