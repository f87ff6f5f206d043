"""The twin of a tipping-bucket rain gauge."""

from interrow_hil.board.switch import ReedSwitch


class Chip(ReedSwitch):
    """A bucket that closes its switch each time it has caught a set depth of rain."""

    tipped_depth: float | None = None

    def should_close(self) -> bool:
        total_rain = self.world.signal(self.settings["signals"]["rain"])
        if self.tipped_depth is None:
            self.tipped_depth = total_rain
        is_full = bool(total_rain - self.tipped_depth >= self.settings["tip"])
        self.tipped_depth += self.settings["tip"] if is_full else 0
        self.due_us = self.world.us + (1000000 if is_full else 20000000)
        return is_full
