"""Apogee SI-411 (user manual)."""

from interrow_hil.board.sdi12_device import Sdi12Device


class Chip(Sdi12Device):
    IDENTITY = "13Apogee  SI-411100"
    CONSTANT_OUTPUTS = ("body",)

    def measure(self, command: str) -> list[str]:
        seen = (self.sense("temperature", 0.02) - self.settings["offset"]) / self.settings["gain"]
        return {"M": ["%+.4f" % seen], "M1": ["%+.4f" % seen, "+25.1234"]}.get(command, [])
