"""An SPI bus in mode 1, which both the ADS1220 and the MAX31856 need."""

from typing import Any

from machine import SPI, Pin

from interrow_logger.device import Device

SPEC = {
    "title": "SPI bus",
    "provides": ["spi"],
    "port": "spi",
    "settings": {"sck": {"kind": "pin"}, "mosi": {"kind": "pin"}, "miso": {"kind": "pin"}},
}


class Driver(Device):
    """The bus. Each child has its own select pin."""

    def set_up(self) -> None:
        sck, mosi, miso = [Pin(self.settings[name]) for name in ("sck", "mosi", "miso")]
        self._port: Any = SPI(
            self.settings["unit"],
            baudrate=1000000,
            polarity=0,
            phase=1,
            sck=sck,
            mosi=mosi,
            miso=miso,
        )

    def exchange(self, select: Pin, sent: bytes, received: bytearray) -> None:
        """Select a chip, and write `sent` while reading as many bytes into `received`."""
        select.value(0)
        try:
            self._port.write_readinto(sent, received)
        finally:
            select.value(1)
