"""The twin of the METER TEROS 12, written from its user manual."""

from interrow_hil.board.sdi12_device import Sdi12Device


class Chip(Sdi12Device):
    """An SDI-12 probe that reports soil water as raw counts, with temperature and conductivity."""

    IDENTITY = "13METER   TER12 114"
    CONSTANT_OUTPUTS = ("conductivity",)

    def measure(self, command: str) -> list[str]:
        if command != "M":
            return []
        water = self.sense("water", 0.05) / 100
        raw = (water + 0.6956) / 3.879e-4
        # The curve for soilless media is a cubic, which Newton's method inverts.
        for _ in range(8 if self.settings["medium"] == "soilless" else 0):
            excess = 6.771e-10 * raw**3 - 5.105e-6 * raw**2 + 1.302e-2 * raw - 10.848 - water
            raw -= excess / (2.0313e-9 * raw**2 - 1.021e-5 * raw + 1.302e-2)
        counts = 0 if self.fault() == "zeroed" else raw
        return ["%+.2f" % counts, "%+.1f" % self.sense("temperature", 0.03), "+310"]
