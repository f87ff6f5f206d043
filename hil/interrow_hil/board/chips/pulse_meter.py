"""The twin of a flow meter with a pulse output."""

from interrow_hil.board.switch import ReedSwitch


class Chip(ReedSwitch):
    """A meter that closes its switch each time a set depth of water has passed."""

    counted_depth: float | None = None

    def should_close(self) -> bool:
        total_depth, depth = (
            self.world.signal(self.settings["signals"]["water"]),
            self.settings["depth"],
        )
        if self.counted_depth is None:
            self.counted_depth = total_depth
        is_due = bool(total_depth - self.counted_depth >= depth)
        self.counted_depth += depth if is_due else 0
        self.due_us = self.world.us + (100000 if is_due else 20000000)
        return is_due
