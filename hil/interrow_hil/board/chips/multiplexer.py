"""The twin of an analogue multiplexer."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    """A multiplexer whose output needs its settling time after every change of channel."""

    FAULTS = ("open",)

    def set_up(self) -> None:
        self._wires = [self.circuit.wire(number) for number in self.settings["address_pins"]]
        self._settle_us = self.settings["settle_ms"] * 1000

    def terminal_temperature(self) -> float:
        """Return the temperature [degC] of the terminals, taken to be that of the converter's."""
        return float(self.parent.terminal_temperature())

    def millivolts(self) -> float | None:
        """Return the selected channel's voltage, or None if that channel is open."""
        channel, weight = 0, 1
        for wire in self._wires:
            channel += weight * wire.level
            weight *= 2
            if self.world.us - wire.changed_us < self._settle_us:
                self.report_violation("read before it had settled")
        source = self.children.get(str(channel))
        if source is None or (self.world.faults and self.fault()):
            return None
        voltage: float | None = source.millivolts()
        return voltage
