"""An analogue multiplexer that switches both leads, such as the ADG726."""

from collections.abc import Generator

from machine import Pin

from interrow_logger.device import Device

SPEC = {
    "title": "Analogue multiplexer",
    "on": "voltage",
    "provides": ["voltage", "junction"],
    "passes_on": True,
    "settings": {
        "input": {"kind": "input"},
        "address_pins": {"kind": "pins", "count": [1, 5]},
        "settle_ms": {"kind": "integer", "low": 1, "high": 1000, "default": 10},
    },
    "wiring": "lowest address bit first; keep its terminals as warm as the converter",
}


class Driver(Device):
    """Selects a channel, and passes each measurement on to its parent converter."""

    def set_up(self) -> None:
        self._pins = [Pin(number, Pin.OUT, value=0) for number in self.settings["address_pins"]]

    def millivolts(self, name: str, largest: float, test_wire: bool) -> Generator[int, None, float]:
        """Select channel `name`, let it settle, and return its voltage [mV]."""
        channel = int(name)
        for pin in self._pins:
            pin.value(channel & 1)
            channel >>= 1
        yield self.settings["settle_ms"] + 1  # the present tick may be nearly over
        voltage: float = yield from self.parent.millivolts(
            self.settings["input"], largest, test_wire
        )
        return voltage

    def junction(self) -> Generator[int, None, float]:
        """Return the converter's temperature [degC], which stands for that of the terminals."""
        temperature: float = yield from self.parent.junction()
        return temperature
