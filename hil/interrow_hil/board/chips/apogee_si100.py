"""Apogee SI-111 (user manual)."""

from math import exp

from interrow_hil.board.circuit import AnalogueOutput, Part


class Chip(Part):
    FAULTS = ("open", "noisy")
    COMPUTED_OUTPUTS = ("body",)

    def set_up(self) -> None:
        self.parent.children[self.settings["thermistor_input"]] = AnalogueOutput(
            self._across_resistor
        )

    def _body(self) -> float:
        return self.world.signal(self.settings["signals"]["panel"])

    def _across_resistor(self) -> float:
        if self.fault() in ("open", "silent"):
            return 0.0
        log_ohms = 9.2
        for _ in range(6):
            log_ohms = (
                1 / (self._body() + 273.15) - 1.129241e-3 - 8.775468e-8 * log_ohms**3
            ) / 2.341077e-4
        return float(1000 * self.settings["excitation"] * 24900 / (24900 + exp(log_ohms)))

    def millivolts(self) -> float | None:
        if self.fault() in ("open", "silent"):
            return None
        body = self._body()
        m, b = [
            it[0] * body * body + it[1] * body + it[2]
            for it in (self.settings["m"], self.settings["b"])
        ]
        return float(
            ((self.sense("temperature", 0.02) + 273.15) ** 4 - (body + 273.15) ** 4 - b) / m
        )
