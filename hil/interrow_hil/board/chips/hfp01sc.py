"""The twin of the Hukseflux HFP01SC, written from its manual."""

from math import exp

from interrow_hil.board.circuit import AnalogueOutput, Part

_SUPPLY_VOLTS = 12.0
_RESPONSE_US = 20e6


class Chip(Part):
    """A self-calibrating heat-flux plate, in soil that makes it read 8 % under its certificate."""

    FAULTS = ("open", "noisy")
    COMPUTED_OUTPUTS = ("sensitivity",)

    def set_up(self) -> None:
        self._heater = self.circuit.wire(self.settings["heater"])
        self.parent.children[self.settings["shunt_input"]] = AnalogueOutput(
            lambda: 10000 * self._amps(self._heater.level)
        )

    def _amps(self, level: int) -> float:
        working = level and self.fault() != "dead_heater"
        return _SUPPLY_VOLTS / (float(self.settings["heater_ohms"]) + 10) if working else 0.0

    def millivolts(self) -> float | None:
        """Return the plate's output, with its heater's share, or None if its wire is open."""
        heater = self._heater
        since_switch_us = self.world.us - heater.changed_us
        if heater.level and since_switch_us > 250e6:
            self.report_violation("the heater was left on")
        if self.fault() in ("open", "silent"):
            return None
        decay = exp(-min(since_switch_us / _RESPONSE_US, 50))
        heat = self._amps(1) ** 2 * self.settings["heater_ohms"] / 38.85e-4
        flux = self.sense("flux", 0.1) + heat / 2 * (1 - decay if heater.level else decay)
        return float(flux * 0.92 * self.settings["sensitivity"] / 1000)
