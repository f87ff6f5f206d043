"""A bucket that tips each time it has caught its depth."""

from interrow_hil.board.switch import ReedSwitch


class Chip(ReedSwitch):
    tipped_depth: float | None = None

    def should_close(self) -> bool:
        fallen = self.world.signal(self.settings["signals"]["rain"])
        if self.tipped_depth is None:
            self.tipped_depth = fallen
        full = bool(fallen - self.tipped_depth >= self.settings["tip"])
        self.tipped_depth += self.settings["tip"] if full else 0
        self.due_us = self.world.us + (1000000 if full else 20000000)
        return full
