"""An I2C bus, slow enough for SMBus parts."""

import time
from typing import Any

from machine import I2C, Pin

from interrow_logger.device import Device
from interrow_logger.hints import Task

SPEC = {
    "title": "I2C bus",
    "provides": ["i2c"],
    "port": "i2c",
    "settings": {"sda": {"kind": "pin"}, "scl": {"kind": "pin"}},
    "wiring": "4.7 kΩ from each line to 3V3",
}


class Driver(Device):
    """The bus. Its children use `port` directly."""

    def set_up(self) -> None:
        settings = self.settings
        sda, scl = Pin(settings["sda"]), Pin(settings["scl"])
        self.port: Any = I2C(settings["unit"], sda=sda, scl=scl, freq=50000, timeout=50000)

    def recover(self) -> None:
        """Clock out a chip that was cut off mid-byte and holds the data line low."""
        sda = Pin(self.settings["sda"], Pin.OPEN_DRAIN, value=1)
        scl = Pin(self.settings["scl"], Pin.OPEN_DRAIN, value=1)
        for _ in range(9):
            if sda.value():
                break
            for level in (0, 1):
                scl.value(level)
                time.sleep_us(10)
        for level in (0, 1):  # a start and a stop
            sda.value(level)
            time.sleep_us(10)
        self.set_up()

    def scan(self, addresses: list[str]) -> Task:
        """Append the address of each chip that answers to `addresses`."""
        yield 0
        addresses += ["0x%02x" % address for address in self.port.scan()]
