"""The twin of the Campbell Scientific CS655, written from its user manual."""

from interrow_hil.board.sdi12_device import Sdi12Device, permittivity_from_water


class Chip(Sdi12Device):
    """An SDI-12 probe of soil water content, conductivity, temperature and permittivity."""

    IDENTITY = "13CAMPBELLCS655 001"
    CONSTANT_OUTPUTS = ("conductivity",)

    def measure(self, command: str) -> list[str]:
        water = self.sense("water", 0.05)
        water_text = "+9999999" if self.fault() == "zeroed" else "%+.4f" % (water / 100)
        basic_values = [water_text, "+0.3100", "%+.4f" % self.sense("temperature", 0.02)]
        extra_values = [
            "%+.4f" % permittivity_from_water(water, self.settings["polynomial"]),
            "+2.1043",
            "+1.5210",
        ]
        return {"M": basic_values, "M3": basic_values + extra_values}.get(command, [])
