"""Apogee SN-500 (the maker's example program)."""

from interrow_hil.board.sdi12_device import Sdi12Device


class Chip(Sdi12Device):
    IDENTITY = "13Apogee  SN-500100"
    COMPUTED_OUTPUTS = ("net",)

    def measure(self, command: str) -> list[str]:
        parts = ("solar", "reflected", "sky", "emitted") if command == "M" else ()
        return ["%+.3f" % self.sense(part, 0.3) for part in parts]
