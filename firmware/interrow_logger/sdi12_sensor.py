"""The measuring sequence that all SDI-12 sensors share (specification 1.3, section 4.4)."""

import time
from collections.abc import Generator

from interrow_core.numeric import NAN
from interrow_core.sampling import GARBLED, SENSOR_ERROR
from interrow_logger.device import Sensor, SensorError
from interrow_logger.hints import Task


def checksum(text: bytes) -> bytes:
    """Return the CRC-16/ARC of `text` as three characters, any of which may be 0x7F."""
    crc = 0
    for byte in text:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return bytes([0x40 | crc >> 12, 0x40 | crc >> 6 & 63, 0x40 | crc & 63])


def parse_values(reply: bytes, with_checksum: bool) -> list[float] | None:
    """Return the values that follow a reply's address, or None if the reply is malformed."""
    if with_checksum and len(reply) > 1:  # some sensors abort with the address alone
        if reply[-3:] != checksum(reply[:-3]):
            return None
        reply = reply[:-3]
    fields = reply[1:].replace(b"-", b"+-").split(b"+")
    if fields[0] or b"+-" in reply:
        return None
    values = []
    for field in fields[1:]:
        digits = (field[1:] if field[:1] == b"-" else field).replace(b".", b"", 1)
        if not digits.isdigit() or len(digits) > 9:
            return None
        values.append(float(field.decode()))
    return values


def parse_timing(reply: bytes, concurrent: bool) -> tuple[int, int] | None:
    """Return the seconds to wait and the number of values, from a reply "atttn" or "atttnn".

    Return None if the reply is malformed. It has no checksum, so its length must be exact.
    """
    if len(reply) != 5 + concurrent or not reply[1:].isdigit():
        return None
    return int(reply[1:4].decode()), int(reply[4:].decode())


class Sdi12Sensor(Sensor):
    """The base of SDI-12 drivers.

    A driver sets its `COMMAND`, the `COUNT` of values that it needs and any `ERROR_CODES`, and
    overrides `convert`.
    """

    COMMAND = "C"
    COUNT = 1
    ERROR_CODES: tuple[float, ...] | list[float] = ()

    def set_up(self) -> None:
        self._address = self.settings["address"].encode()
        self._crc = self.settings["crc"]
        self._start = (
            self.COMMAND[0] + ("C" if self._crc else "") + self.COMMAND[1:] + "!"
        ).encode()
        self._needs_quiet_bus = self.COMMAND[0] != "C"
        self._ready_at = time.ticks_ms()
        self._expected_count = 0

    def convert(self, values: list[float]) -> None:
        """Fill `self.values` from the sensor's values, in which error codes have become NaN."""

    def _parse(self, reply: bytes) -> list[float] | None:
        return parse_values(reply, self._crc)

    def _parse_timing(self, reply: bytes) -> tuple[int, int] | None:
        return parse_timing(reply, self.COMMAND[0] == "C")

    def _request(self) -> Task:
        """Start a measurement, and note when its values will be ready."""
        seconds, self._expected_count = yield from self.parent.query(
            self._address + self._start, self._parse_timing
        )
        if seconds >= self.settings["every"] or self._expected_count < self.COUNT:
            raise SensorError(SENSOR_ERROR)  # not the sensor that the site file says is here
        self._ready_at = time.ticks_add(time.ticks_ms(), seconds * 1000)
        if seconds and self.COMMAND[0] == "M":
            yield from self.parent.await_request(self._address, seconds)
            self._ready_at = time.ticks_ms()

    def _collect(self) -> Generator[int, None, list[float]]:
        """Return the measurement's values, or an empty list if the sensor has aborted it."""
        yield max(0, time.ticks_diff(self._ready_at, time.ticks_ms()))
        values: list[float] = []
        for page in b"0123456789":
            more = yield from self.parent.query(self._address + bytes([68, page, 33]), self._parse)
            if not more:
                return []
            values += more
            if len(values) >= self._expected_count:
                break
        if len(values) != self._expected_count:
            raise SensorError(GARBLED)
        return values

    def begin(self) -> Task | None:
        return None if self._needs_quiet_bus else self._request()

    def measure(self) -> Task:
        if self.COMMAND[0] == "R":
            values = yield from self.parent.query(self._address + self._start, self._parse)
        else:
            values = [] if self._needs_quiet_bus else (yield from self._collect())
            if not values:
                self._needs_quiet_bus = True  # it aborts when another sensor is addressed
                yield from self._request()
                values = yield from self._collect()
        if len(values) < self.COUNT:
            raise SensorError(SENSOR_ERROR)
        self.convert([NAN if value in self.ERROR_CODES else value for value in values])
