"""Stands for the module `machine`. No real pin is touched."""

from typing import Any, Final

from interrow_hil.board import machine as emulated

WDT_RESET: Final = emulated.WDT_RESET

host: Any = None  # both are set before the firmware starts
clock: Any = None


class Pin(emulated.Pin):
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
    def __init__(self, unit: int, **options: Any) -> None:
        self._unit = unit
        pins = {name: it.number for name, it in options.items() if isinstance(it, Pin)}
        others = {name: it for name, it in options.items() if name not in pins}
        host.notify("port", type(self).__name__, unit, pins, others)


class I2C(_Port):
    def writeto(self, address: int, data: bytes) -> None:
        host.request("i2c_write", self._unit, "writeto", data.hex(), address)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        host.request("i2c_write", self._unit, "writeto_mem", data.hex(), address, register)

    def readfrom(self, *arguments: int) -> bytes:
        return bytes.fromhex(host.request("i2c_read", self._unit, "readfrom", *arguments))

    def readfrom_mem(self, *arguments: int) -> bytes:
        return bytes.fromhex(host.request("i2c_read", self._unit, "readfrom_mem", *arguments))


class SPI(_Port):
    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        received[:] = bytes.fromhex(host.request("spi", self._unit, sent.hex(), received.hex()))


class UART(_Port):
    INV_TX = emulated.UART.INV_TX
    INV_RX = emulated.UART.INV_RX
    _waiting = b""

    def write(self, data: bytes) -> None:
        host.notify("uart_write", self._unit, data.hex())

    def any(self) -> int:
        """The bytes come with their count, which saves `read` a round trip."""
        self._waiting += bytes.fromhex(host.request("uart_read", self._unit))
        return len(self._waiting)

    def read(self, count: int) -> bytes | None:
        if len(self._waiting) < count:
            self.any()
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data or None


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin) -> None:
        self._number = pin.number

    def read_u16(self) -> int:
        return int(host.request("adc", self._number))

    def atten(self, attenuation: int) -> None:
        """This and `read_uv` are an ESP32's."""

    def read_uv(self) -> int:
        return self.read_u16() * 3300000 // 65535


class WDT:
    def __init__(self, timeout: int) -> None:
        host.request("watchdog", timeout)

    def feed(self) -> None:
        host.notify("feed")


class Timer(emulated.Timer):
    """Never rings. The console's comes only as the run ends, and the relay's is a safeguard."""

    def init(self, period: int, mode: int, callback: Any) -> None:
        pass


def lightsleep(milliseconds: int) -> None:
    clock.sleep_us(milliseconds * 1000, "doze")


def reset() -> None:
    host.request("reset")


def reset_cause() -> int:
    return int(host.request("reset_cause"))
