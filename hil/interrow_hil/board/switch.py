"""A reed switch that bounces."""

from interrow_hil.board.circuit import Part


class ReedSwitch(Part):
    """Looks at the field whenever it is due, and closes if `closes` says so."""

    FAULTS = ("stuck",)

    def set_up(self) -> None:
        self._wire = self.circuit.wire(self.settings["pin"])
        self.due_us = 0
        self.world.set_alarm(self)

    def should_close(self) -> bool:
        """Also sets the next `due_us`."""
        return False

    def on_alarm(self) -> None:
        if (
            self.should_close()
            and self._wire.irq_handler
            and self.fault() not in ("open", "silent", "stuck")
        ):
            self._wire.irq_handler()
            self._wire.irq_handler()  # the bounce
