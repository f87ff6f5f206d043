"""What one day's decision leaves for the next, and its file. docs/protocol.md has the format."""

import json
import os
import struct
from binascii import crc32
from errno import ENOENT
from typing import Final

from interrow_core.irrigation import NO_DECISION, ZoneState
from interrow_core.sky import DEFAULT_CLEARNESS
from interrow_logger.hints import Settings

_PATH: Final = "decided"
_FORMAT: Final = 1
_FIELDS: Final = (
    "grade",
    "age",
    "watered_since_reading",
    "prescribed_grade",
    "since_watered",
    "since_prescribed",
)
_ZONE_BYTES: Final = 7  # each of those plus 1, then the reason


class Ledger:
    def __init__(self, layout: str, zones: int) -> None:
        self._layout = layout
        self._zones = bytearray(zones * _ZONE_BYTES)
        self.state: Settings = {}

    def reset(self, day: int, journal: str, first: int) -> None:
        """As at the end of `day`, knowing nothing."""
        self.state = {
            "format": _FORMAT,
            "layout": self._layout,
            "day": day,
            "journal": journal,
            "next": first,
            "rain": [],
            "doubt": 0,
            "clearness": DEFAULT_CLEARNESS,
            "time": None,
            "sum": None,
        }
        blank = ZoneState()
        for zone in range(len(self._zones) // _ZONE_BYTES):
            self.put(zone, blank, NO_DECISION)

    def get(self, zone: int, memory: ZoneState) -> int:
        """Fill `memory`, and return the last reason."""
        at = zone * _ZONE_BYTES
        for name in _FIELDS:
            setattr(memory, name, self._zones[at] - 1)
            at += 1
        return self._zones[at]

    def put(self, zone: int, memory: ZoneState, reason: int) -> None:
        at = zone * _ZONE_BYTES
        for name in _FIELDS:
            self._zones[at] = getattr(memory, name) + 1
            at += 1
        self._zones[at] = reason

    def _checksum(self, line: bytes) -> bytes:
        return struct.pack("<I", crc32(self._zones, crc32(line)))

    def load(self) -> None:
        """`state` is left empty if the file is absent, damaged or for another layout."""
        self.state = {}
        try:
            with open(_PATH, "rb") as file:
                line = file.readline(1024)
                file.readinto(self._zones)
                if file.read(5) == self._checksum(line):
                    state = json.loads(line)
                    if (state.get("format"), state.get("layout")) == (_FORMAT, self._layout):
                        self.state = state
        except OSError as error:
            if error.args[0] != ENOENT:
                raise

    def save(self) -> None:
        line = json.dumps(self.state).encode() + b"\n"
        with open(_PATH + ".new", "wb") as file:
            for part in (line, self._zones, self._checksum(line)):
                file.write(part)
        os.rename(_PATH + ".new", _PATH)
