"""The twin of a battery whose voltage is measured on an analogue pin."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    """A battery behind a voltage divider."""

    FAULTS = ("open", "noisy")

    def set_up(self) -> None:
        self.circuit.wire(self.settings["pin"]).read_level = self._volts

    def _volts(self) -> float:
        if self.fault() in ("open", "silent"):
            return 0.0
        return float(self.sense("voltage", 0.01) / self.settings["divider"])
