"""An SDI-12 bus, with the logger as its data recorder (specification 1.3, section 5).

A non-inverting buffer drives the 5 V line from `tx` while `enable` is high. `rx` reads the line.
"""

import time
from collections.abc import Callable, Generator
from typing import Any, Final

from machine import UART, Pin

from interrow_core.sampling import GARBLED, NO_REPLY
from interrow_logger.device import Device, SensorError

SPEC = {
    "title": "SDI-12 bus",
    "provides": ["sdi12"],
    "port": "uart",
    "settings": {"tx": {"kind": "pin"}, "rx": {"kind": "pin"}, "enable": {"kind": "pin"}},
    "wiring": "tx through a 5 V three-state buffer and 1.5 kΩ to the data line; "
    "the data line through a 5 V tolerant buffer to rx",
}

_BREAK_US: Final = 12600  # UART.sendbreak gives 10.8 ms, and 12 are needed
_MARKING_US: Final = 8800
_CHARACTER_US: Final = 8334
_ASLEEP_AFTER_MS: Final = 80  # 87 by the standard, less a margin
_LISTEN_MS: Final = 30  # a reply begins within 15 ms, and a character takes 8.3
_RELEASE_MS: Final = 9  # a sensor may hold the line for 7.5 ms after its reply
_MAX_REPLY_BYTES: Final = 82


class Driver(Device):
    """Sends commands with the standard's breaks and retries, and reads the replies."""

    def set_up(self) -> None:
        self._enable = Pin(self.settings["enable"], Pin.OUT, value=0)
        self._open_port()
        self._awake = 0  # the address of the sensor that is awake
        self._active_at = time.ticks_ms()

    def _open_port(self) -> None:
        settings = self.settings
        self._port: Any = UART(
            settings["unit"],
            baudrate=1200,
            bits=7,
            parity=0,
            stop=1,
            tx=Pin(settings["tx"]),
            rx=Pin(settings["rx"]),
            invert=UART.INV_TX | UART.INV_RX,
            timeout=0,
        )

    def _send(self, command: bytes, force_break: bool) -> None:
        """Send a command, blocking for about 60 ms so that no task delays the line's release."""
        idle = time.ticks_diff(time.ticks_ms(), self._active_at)
        self._enable.value(1)
        if force_break or command[0] != self._awake or not 0 <= idle <= _ASLEEP_AFTER_MS:
            Pin(self.settings["tx"], Pin.OUT, value=1)
            time.sleep_us(_BREAK_US)
            self._open_port()
            time.sleep_us(_MARKING_US)
        self._port.write(command)
        time.sleep_us(len(command) * _CHARACTER_US + 1000)
        self._enable.value(0)
        self._read()  # our own echo
        self._awake = command[0]
        self._active_at = time.ticks_ms()

    def _read(self) -> bytes:
        waiting = self._port.any()
        return (self._port.read(waiting) if waiting else None) or b""

    def _listen(self) -> Generator[int, None, bytes]:
        """Return what arrives up to the end of a line, or up to a silence."""
        reply = b""
        while len(reply) <= _MAX_REPLY_BYTES:
            checked_at = time.ticks_ms()
            yield _LISTEN_MS
            more = self._read()
            if not more:
                break
            reply += more
            self._active_at = checked_at
            if reply.endswith(b"\r\n"):
                yield _RELEASE_MS
                break
        return reply

    def query(
        self, command: bytes, parse: Callable[[bytes], Any], rounds: int = 3
    ) -> Generator[int, None, Any]:
        """Send a command, and return what `parse` makes of the reply without its line end.

        If `parse` returns None, retry. Raise SensorError after `rounds` rounds of three attempts.
        """
        fault = NO_REPLY
        for attempt in range(3 * rounds):
            self._send(command, attempt > 0 and attempt % 3 == 0)
            reply = yield from self._listen()
            if reply[:1] == command[:1] and reply.endswith(b"\r\n"):
                result = parse(reply[:-2])
                if result is not None:
                    return result
            if reply:
                fault = GARBLED
                yield 17  # the least wait before a retry
        raise SensorError(fault)

    def await_request(self, address: bytes, seconds: int) -> Generator[int, None, None]:
        """Keep the line quiet until the sensor asks for service, or its time is up."""
        deadline = time.ticks_add(time.ticks_ms(), seconds * 1000 + 30)
        heard = b""
        while time.ticks_diff(deadline, time.ticks_ms()) > 0 and heard != address + b"\r\n":
            yield 50
            heard = (heard + self._read())[-3:]
        yield _RELEASE_MS

    def scan(self, sensors: list[str]) -> Generator[int, None, None]:
        """Append the address and identification of each sensor that answers to `sensors`."""
        for address in b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz":
            try:
                reply = yield from self.query(bytes([address]) + b"I!", bytes, 1)
                sensors.append(chr(address) + " " + "".join([chr(byte) for byte in reply[3:]]))
            except SensorError as error:
                if error.args[0] == GARBLED:
                    sensors.append(chr(address) + " (garbled: two sensors at one address?)")
