"""The twin of the Apogee SI-411, written from its user manual."""

from interrow_hil.board.sdi12_device import Sdi12Device


class Chip(Sdi12Device):
    """An SDI-12 infrared thermometer."""

    IDENTITY = "13Apogee  SI-411100"
    CONSTANT_OUTPUTS = ("body",)

    def measure(self, command: str) -> list[str]:
        target = (self.sense("temperature", 0.02) - self.settings["offset"]) / self.settings["gain"]
        return {"M": ["%+.4f" % target], "M1": ["%+.4f" % target, "+25.1234"]}.get(command, [])
