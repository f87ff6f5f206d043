"""Texas Instruments ADS1115, a 16-bit converter (datasheet SBAS444). It cannot test a wire."""

from collections.abc import Generator
from typing import Final

from interrow_core.sampling import CLIPPED, GARBLED
from interrow_logger.device import Device, SensorError

SPEC = {
    "title": "ADS1115 converter",
    "on": "i2c",
    "provides": ["voltage"],
    "inputs": ["0-1", "2-3", "0", "1", "2", "3"],
    "settings": {"address": {"kind": "integer", "low": 0x48, "high": 0x4B, "default": 0x48}},
    "convert_ms": 76,
    "largest_mv": 3300,
    "wiring": "ground each - lead; 1 MΩ from each + lead to 3V3, so that an open wire clips, "
    "but none on an infrared thermometer",
}

_MULTIPLEXER: Final = {"0-1": 0, "2-3": 3, "0": 4, "1": 5, "2": 6, "3": 7}
_START_ONE_SHOT: Final = 0x81
_16_A_SECOND: Final = 0x23  # and no comparator
_CONVERSION_MS: Final = 71  # its clock may be 10 % slow


class Driver(Device):
    """Takes single conversions for the sensors on its inputs."""

    def millivolts(self, name: str, largest: float, test_wire: bool) -> Generator[int, None, float]:
        """Return the voltage at input `name` [mV]. The `largest` one expected sets the gain."""
        setting = 5
        while setting > 1 and 8192 >> setting < largest:
            setting -= 1
        port, address = self.parent.port, self.settings["address"]
        config = bytes([_START_ONE_SHOT | _MULTIPLEXER[name] << 4 | setting << 1, _16_A_SECOND])
        port.writeto_mem(address, 1, config)
        yield _CONVERSION_MS
        # There is no checksum. The start bit reads back as 1 once the conversion is done.
        result = port.readfrom_mem(address, 0, 2)
        if port.readfrom_mem(address, 1, 2) != config or port.readfrom_mem(address, 0, 2) != result:
            raise SensorError(GARBLED)
        code: int = result[0] << 8 | result[1]
        if code in (0x7FFF, 0x8000):
            raise SensorError(CLIPPED)
        return (code - 0x10000 if code > 0x7FFF else code) * (8192 >> setting) / 32768.0
