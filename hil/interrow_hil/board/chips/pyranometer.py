"""The twin of an analogue pyranometer."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    """A pyranometer with a millivolt output."""

    FAULTS = ("open", "noisy")

    def millivolts(self) -> float | None:
        """Return the sensor's output, or None if its wire is open."""
        if self.fault() in ("open", "silent"):
            return None
        return float(self.sense("solar", 0.5) * self.settings["sensitivity"] / 1000)
