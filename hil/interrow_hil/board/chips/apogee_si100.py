"""The twin of the Apogee SI-111, written from its user manual."""

from math import exp

from interrow_hil.board.circuit import AnalogueOutput, Part


class Chip(Part):
    """An analogue infrared thermometer: a thermopile, and a thermistor in the sensor's body."""

    FAULTS = ("open", "noisy")
    COMPUTED_OUTPUTS = ("body",)

    def set_up(self) -> None:
        self.parent.children[self.settings["thermistor_input"]] = AnalogueOutput(
            self._bridge_millivolts
        )

    def _body_temperature(self) -> float:
        return self.world.signal(self.settings["signals"]["panel"])

    def _bridge_millivolts(self) -> float:
        """Return the voltage across the resistor that is in series with the thermistor."""
        if self.fault() in ("open", "silent"):
            return 0.0
        log_ohms = 9.2
        for _ in range(6):
            log_ohms = (
                1 / (self._body_temperature() + 273.15) - 1.129241e-3 - 8.775468e-8 * log_ohms**3
            ) / 2.341077e-4
        return float(1000 * self.settings["excitation"] * 24900 / (24900 + exp(log_ohms)))

    def millivolts(self) -> float | None:
        """Return the thermopile's output, or None if its wire is open."""
        if self.fault() in ("open", "silent"):
            return None
        body = self._body_temperature()
        m, b = [
            terms[0] * body * body + terms[1] * body + terms[2]
            for terms in (self.settings["m"], self.settings["b"])
        ]
        return float(
            ((self.sense("temperature", 0.02) + 273.15) ** 4 - (body + 273.15) ** 4 - b) / m
        )
