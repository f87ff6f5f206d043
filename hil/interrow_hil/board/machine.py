"""A stand-in for MicroPython's `machine` module, which acts on the emulated circuit."""

from typing import Any, Final

from interrow_hil.board.world import NEVER, BoardStop

PWRON_RESET: Final = 1
WDT_RESET: Final = 3

circuit: Any = None  # The board sets this and `ticks`.
ticks: Any = None
last_reset_cause = PWRON_RESET


class Pin:
    """A GPIO pin."""

    IN = 0
    OUT = 1
    OPEN_DRAIN = 2
    PULL_UP = 1
    IRQ_FALLING = 4

    def __init__(self, number: int, mode: int = -1, pull: int = -1, value: int = -1) -> None:
        self.number = number
        self._wire = circuit.wire(number)
        if mode >= 0:
            self._wire.owner = None
        if value >= 0:
            self.value(value)

    def value(self, level: int = -1) -> int:
        """Return the pin's level, after setting it if `level` is given."""
        wire = self._wire
        if level < 0:
            return int(wire.read_level()) if wire.read_level else wire.level
        if level != wire.level:
            wire.level, wire.changed_us = level, circuit.world.us
        if wire.on_change:
            wire.on_change(level)
        return level

    def irq(self, handler: Any, trigger: int, hard: bool = False) -> None:
        """Set the handler that an emulated switch calls when it closes."""
        self._wire.irq_handler = lambda: handler(self)


def _open_port(kind: str, unit: int, options: dict[str, Any]) -> Any:
    """Give an emulated bus its pins and options, and return it. A wrong pin raises ValueError."""
    port = circuit.ports[kind, unit]
    for name, option in options.items():
        if isinstance(option, Pin):
            if option.number != port.settings[name]:
                raise ValueError("bad pin for " + name)
            circuit.wire(option.number).owner = port
    port.configure(options)
    return port


def I2C(unit: int, **options: Any) -> Any:  # noqa: N802
    """Open an emulated I2C bus."""
    return _open_port("i2c", unit, options)


def SPI(unit: int, **options: Any) -> Any:  # noqa: N802
    """Open an emulated SPI bus."""
    return _open_port("spi", unit, options)


class _Uart:
    """Opens an emulated serial port when called, and holds the constants of `machine.UART`."""

    INV_TX = 1
    INV_RX = 2

    def __call__(self, unit: int, **options: Any) -> Any:
        return _open_port("uart", unit, options)


UART = _Uart()


class ADC:
    """A 12-bit converter from 0 to 3.3 V on an analogue pin."""

    def __init__(self, pin: Pin) -> None:
        self._wire = circuit.wire(pin.number)

    def read_u16(self) -> int:
        """Return the pin's voltage, scaled to 16 bits."""
        code = min(4095, max(0, int(self._wire.read_level() / 3.3 * 4096)))
        return code << 4 | code >> 8


class WDT:
    """A watchdog, which ends the boot unless it is fed within `timeout` ms."""

    def __init__(self, timeout: int) -> None:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self._timeout_us = timeout * 1000
        self.feed()
        circuit.world.set_alarm(self)

    def feed(self) -> None:
        """Restart the time-out."""
        self.due_us = circuit.world.us + self._timeout_us

    def on_alarm(self) -> None:
        """End the boot, because the time-out has passed."""
        self.due_us = NEVER
        raise BoardStop("watchdog")


class Timer:
    """A timer that runs in simulated time."""

    ONE_SHOT = 0
    PERIODIC = 1

    def __init__(self, number: int) -> None:
        self.due_us = NEVER

    def init(self, period: int, mode: int, callback: Any) -> None:
        """Call `callback` after `period` ms, once or periodically."""
        self._period_us, self._callback = period * 1000 if mode else NEVER, callback
        self.due_us = circuit.world.us + period * 1000
        circuit.world.set_alarm(self)

    def on_alarm(self) -> None:
        """Schedule the next period, and call the callback."""
        self.due_us += self._period_us
        self._callback(self)


class RTC:
    """The processor's own clock, which keeps no time here."""

    def datetime(self, fields: tuple[int, ...]) -> None:
        """Check the number of fields, and discard them."""
        if len(fields) != 8:
            raise ValueError("requested length 8")


def lightsleep(milliseconds: int) -> None:
    """Sleep in simulated time. A fault may end the sleep early, or stop the ticks during it."""
    world = circuit.world
    fault = world.faults.get("sleep")
    slept_us = milliseconds * (100 if fault == "wakes_early" else 1000)
    world.advance(slept_us)
    if fault == "ticks_stop":
        ticks.pause(slept_us)


def reset() -> None:
    """End the boot."""
    raise BoardStop("reset")


def reset_cause() -> int:
    """Return why the last boot ended."""
    return last_reset_cause
