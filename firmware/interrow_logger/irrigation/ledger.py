"""The state that one day's decision leaves for the next, and the file that keeps it.

docs/reference/protocol.md describes the format.
"""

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
# The core's `ZoneState` explains these. A grade is the number of stress thresholds passed.
_FIELDS: Final = (
    "grade",
    "age",
    "watered_since_reading",
    "prescribed_grade",
    "since_watered",
    "since_prescribed",
)
_ZONE_BYTES: Final = 7  # a byte for each field, stored plus 1, and one for the reason


class Ledger:
    """Each zone's state, packed into bytes, and the whole field's in the dictionary `state`.

    `layout` identifies the zones and thresholds for which a saved file is valid.
    """

    def __init__(self, layout: str, zones: int) -> None:
        self._layout = layout
        self._zones = bytearray(zones * _ZONE_BYTES)
        self.state: Settings = {}

    def reset(self, day: int, journal: str, first: int) -> None:
        """Start afresh at the end of `day`, with record `first` of `journal` to be read next."""
        self.state = {
            "format": _FORMAT,
            "layout": self._layout,
            "day": day,
            "journal": journal,
            "next": first,
            "rain": [],
            "doubt": 0,  # days left in which a past unreliable day blocks a decision to irrigate
            "clearness": DEFAULT_CLEARNESS,
            "time": None,
            "sum": None,
        }
        blank = ZoneState()
        for zone in range(len(self._zones) // _ZONE_BYTES):
            self.put(zone, blank, NO_DECISION)

    def get(self, zone: int, zone_state: ZoneState) -> int:
        """Fill `zone_state` with a zone's state, and return the reason for its last decision."""
        offset = zone * _ZONE_BYTES
        for name in _FIELDS:
            setattr(zone_state, name, self._zones[offset] - 1)
            offset += 1
        return self._zones[offset]

    def put(self, zone: int, zone_state: ZoneState, reason: int) -> None:
        """Store a zone's state and the reason for its decision."""
        offset = zone * _ZONE_BYTES
        for name in _FIELDS:
            self._zones[offset] = getattr(zone_state, name) + 1
            offset += 1
        self._zones[offset] = reason

    def _checksum(self, line: bytes) -> bytes:
        return struct.pack("<I", crc32(self._zones, crc32(line)))

    def load(self) -> None:
        """Read the file. Leave `state` empty if it is absent, damaged or for another layout."""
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
        """Replace the file atomically."""
        line = json.dumps(self.state).encode() + b"\n"
        with open(_PATH + ".new", "wb") as file:
            for part in (line, self._zones, self._checksum(line)):
                file.write(part)
        os.rename(_PATH + ".new", _PATH)
