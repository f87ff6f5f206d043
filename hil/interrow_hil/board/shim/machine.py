"""The shim's stand-in for the module `machine`, which touches no real pin."""

from typing import Any, Final

from interrow_hil.board import machine as emulated

WDT_RESET: Final = emulated.WDT_RESET

host: Any = None  # This and `clock` are set before the firmware starts.
clock: Any = None


class Pin(emulated.Pin):
    """A pin of the host's emulated circuit."""

    def __init__(self, number: int, mode: int = -1, pull: int = -1, value: int = -1) -> None:
        self.number = number
        if mode >= 0 or value >= 0:
            host.notify("pin", number, mode, value)

    def value(self, level: int = -1) -> int:
        if level < 0:
            return int(host.request("level", self.number))
        host.notify("pin", self.number, -1, level)
        return level

    def irq(self, handler: Any, trigger: int, hard: bool = False) -> None:
        host.handlers[self.number] = lambda: handler(self)
        host.notify("irq", self.number, trigger)


class _Port:
    """A bus of the host's emulated circuit. The subclass's name says which kind."""

    def __init__(self, unit: int, **options: Any) -> None:
        self._unit = unit
        pins = {name: option.number for name, option in options.items() if isinstance(option, Pin)}
        other_options = {name: option for name, option in options.items() if name not in pins}
        host.notify("port", type(self).__name__, unit, pins, other_options)


class I2C(_Port):
    """An I2C bus on the host."""

    def writeto(self, address: int, data: bytes) -> None:
        """Write bytes to the chip at an address."""
        host.request("i2c_write", self._unit, "writeto", data.hex(), address)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        """Write bytes to a chip's register."""
        host.request("i2c_write", self._unit, "writeto_mem", data.hex(), address, register)

    def readfrom(self, *arguments: int) -> bytes:
        """Read bytes, given an address and a length."""
        return bytes.fromhex(host.request("i2c_read", self._unit, "readfrom", *arguments))

    def readfrom_mem(self, *arguments: int) -> bytes:
        """Read bytes, given an address, a register and a length."""
        return bytes.fromhex(host.request("i2c_read", self._unit, "readfrom_mem", *arguments))


class SPI(_Port):
    """An SPI bus on the host."""

    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        """Exchange bytes with the selected chip."""
        received[:] = bytes.fromhex(host.request("spi", self._unit, sent.hex(), received.hex()))


class UART(_Port):
    """A serial port on the host."""

    INV_TX = emulated.UART.INV_TX
    INV_RX = emulated.UART.INV_RX
    _waiting = b""

    def write(self, data: bytes) -> None:
        """Send bytes."""
        host.notify("uart_write", self._unit, data.hex())

    def any(self) -> int:
        """Return the number of bytes waiting. They are fetched now, to save `read` a round trip."""
        self._waiting += bytes.fromhex(host.request("uart_read", self._unit))
        return len(self._waiting)

    def read(self, count: int) -> bytes | None:
        """Return up to `count` waiting bytes, or None if there are none."""
        if len(self._waiting) < count:
            self.any()
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data or None


class ADC:
    """An analogue input on the host."""

    ATTN_11DB = 3

    def __init__(self, pin: Pin) -> None:
        self._number = pin.number

    def read_u16(self) -> int:
        """Return the pin's voltage, scaled to 16 bits."""
        return int(host.request("adc", self._number))

    def atten(self, attenuation: int) -> None:
        """Ignore the attenuation that the firmware sets on an ESP32."""

    def read_uv(self) -> int:
        """Return the pin's voltage in microvolts, as an ESP32 does."""
        return self.read_u16() * 3300000 // 65535


class WDT:
    """A watchdog on the host, which runs in simulated time."""

    def __init__(self, timeout: int) -> None:
        host.request("watchdog", timeout)

    def feed(self) -> None:
        """Restart the time-out."""
        host.notify("feed")


class Timer(emulated.Timer):
    """A timer that never fires.

    The firmware starts the console's timer only as the run ends, and the relay's is only a
    safeguard.
    """

    def init(self, period: int, mode: int, callback: Any) -> None:
        pass


def lightsleep(milliseconds: int) -> None:
    """Sleep lightly in simulated time."""
    clock.sleep_us(milliseconds * 1000, "lightsleep")


def reset() -> None:
    """End the boot, without resetting the real board."""
    host.request("reset")


def reset_cause() -> int:
    """Return why the last simulated boot ended."""
    return int(host.request("reset_cause"))
