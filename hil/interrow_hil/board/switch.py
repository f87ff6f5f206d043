"""The bouncing reed switch that anemometers, rain gauges and flow meters share."""

from interrow_hil.board.circuit import Part


class ReedSwitch(Part):
    """A switch that closes, and bounces once, whenever it is due and `should_close` says so."""

    FAULTS = ("stuck",)

    def set_up(self) -> None:
        self._wire = self.circuit.wire(self.settings["pin"])
        self.due_us = 0
        self.world.set_alarm(self)

    def should_close(self) -> bool:
        """Return whether the switch closes now, and set `due_us` to the time of the next check."""
        return False

    def on_alarm(self) -> None:
        """Call the firmware's interrupt handler if the switch closes and has no fault."""
        if (
            self.should_close()
            and self._wire.irq_handler
            and self.fault() not in ("open", "silent", "stuck")
        ):
            self._wire.irq_handler()
            self._wire.irq_handler()  # the bounce
