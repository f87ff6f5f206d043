"""The twin of an SDI-12 sensor that has no driver of its own."""

from interrow_hil.board.sdi12_device import Sdi12Device


class Chip(Sdi12Device):
    """A sensor with the command, timing and values that the site file describes."""

    IDENTITY = "14GENERIC SENSOR100"

    def set_up(self) -> None:
        super().set_up()
        self.SECONDS = self.settings["seconds"]

    def _read(self, output: str) -> float:
        value = self.sense(output, 0.005)
        return value % 360 if output in self.settings["angles"] else value

    def measure(self, command: str) -> list[str]:
        count = len(self.settings["signals"]) if command == self.settings["command"] else 0
        scale = self.settings["scale"] + [1] * count
        offset = self.settings["offset"] + [0] * count
        values = [
            (self._read(str(index + 1)) - offset[index]) / scale[index] for index in range(count)
        ]
        return [("%+.4f" % value)[:9] for value in values]
