"""The twin of the Apogee SN-500, written from the maker's example program."""

from interrow_hil.board.sdi12_device import Sdi12Device


class Chip(Sdi12Device):
    """An SDI-12 radiometer that measures the four components of net radiation."""

    IDENTITY = "13Apogee  SN-500100"
    COMPUTED_OUTPUTS = ("net",)

    def measure(self, command: str) -> list[str]:
        outputs = ("solar", "reflected", "sky", "emitted") if command == "M" else ()
        return ["%+.3f" % self.sense(output, 0.3) for output in outputs]
