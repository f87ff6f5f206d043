"""Campbell Scientific CS655 (user manual)."""

from interrow_hil.board.sdi12_device import Sdi12Device, permittivity_from_water


class Chip(Sdi12Device):
    IDENTITY = "13CAMPBELLCS655 001"
    CONSTANT_OUTPUTS = ("conductivity",)

    def measure(self, command: str) -> list[str]:
        water = self.sense("water", 0.05)
        first = "+9999999" if self.fault() == "zeroed" else "%+.4f" % (water / 100)
        three = [first, "+0.3100", "%+.4f" % self.sense("temperature", 0.02)]
        more = [
            "%+.4f" % permittivity_from_water(water, self.settings["polynomial"]),
            "+2.1043",
            "+1.5210",
        ]
        return {"M": three, "M3": three + more}.get(command, [])
