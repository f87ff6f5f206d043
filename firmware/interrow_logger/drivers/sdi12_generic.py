"""Any SDI-12 sensor, described in the site file."""

from interrow_logger.sdi12_sensor import Sdi12Sensor

SPEC = {
    "title": "SDI-12 sensor",
    "on": "sdi12",
    "settings": {
        "command": {"kind": "sdi12_command", "default": "M"},
        "seconds": {"kind": "integer", "low": 0, "high": 999, "default": 1},
        "scale": {"kind": "numbers", "count": [0, 30], "default": []},
        "offset": {"kind": "numbers", "count": [0, 30], "default": []},
        "errors": {"kind": "numbers", "count": [0, 10], "default": [-9999]},
    },
    "numbered_outputs": 30,
}


class Driver(Sdi12Sensor):
    """Sends the configured command, and applies a scale and an offset to each value."""

    def set_up(self) -> None:
        self.COMMAND = self.settings["command"]
        self.COUNT = len(self.values)
        self.ERROR_CODES = self.settings["errors"]
        super().set_up()

    def convert(self, values: list[float]) -> None:
        scale, offset = self.settings["scale"], self.settings["offset"]
        for index in range(self.COUNT):
            scaled = values[index] * (scale[index] if index < len(scale) else 1.0)
            self.values[index] = scaled + (offset[index] if index < len(offset) else 0.0)
