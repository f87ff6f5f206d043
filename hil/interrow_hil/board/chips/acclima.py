"""The twin of the Acclima TDR-315H, written from its user manual."""

from interrow_hil.board.sdi12_device import Sdi12Device, permittivity_from_water


class Chip(Sdi12Device):
    """An SDI-12 probe of soil water content, temperature, permittivity and conductivity."""

    IDENTITY = "13Acclima TR315H2.2"
    CONSTANT_OUTPUTS = ("conductivity",)

    def measure(self, command: str) -> list[str]:
        if command not in ("M", "C"):
            return []
        water = self.sense("water", 0.1)
        permittivity = (
            0.0
            if self.fault() == "zeroed"
            else permittivity_from_water(water, self.settings["polynomial"])
        )
        temperature = self.sense("temperature", 0.03)
        return ["%+.1f" % water, "%+.1f" % temperature, "%+.1f" % permittivity, "+310", "+1850"]
