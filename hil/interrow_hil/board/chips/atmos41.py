"""The twin of the METER ATMOS 41, written from the open drivers that describe it."""

from interrow_hil.board.sdi12_device import Sdi12Device

_RAIN_DROP = 0.017  # mm


class Chip(Sdi12Device):
    """An all-in-one SDI-12 weather station, which counts rain in drops."""

    IDENTITY = "13METER   ATM41 529"

    def set_up(self) -> None:
        super().set_up()
        self._drops_reported = 0

    def measure(self, command: str) -> list[str]:
        if command != "C":
            return []
        if self.fault() == "zeroed":
            return ["-9999"] * 18
        drops = int(self.world.signal(self.settings["signals"]["rain"]) / _RAIN_DROP)
        rain, self._drops_reported = (drops - self._drops_reported) * _RAIN_DROP, drops
        wind, air = abs(self.sense("wind", 0.1)), self.sense("temperature", 0.05)
        return [
            "%+d" % max(0, round(self.sense("solar", 1.0))),
            "%+.3f" % rain,
            "+0",
            "+0",
            "%+.2f" % wind,
            "%+.1f" % (self.sense("direction", 5.0) % 360),
            "%+.2f" % (1.4 * wind),
            "%+.1f" % air,
            "%+.2f" % self.sense("vapour", 0.005),
            "%+.2f" % self.sense("pressure", 0.01),
            "%+.2f" % (self.sense("humidity", 0.2) / 100),
            "%+.1f" % air,
            "+0.4",
            "-0.2",
            "+0",
            "%+.2f" % -wind,
            "+0.00",
            "%+.2f" % (1.4 * wind),
        ]
