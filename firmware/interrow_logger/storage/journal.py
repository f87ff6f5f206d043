"""Keeps records on flash in numbered order, safe against a power cut at any instant.

A journal is a folder of segment files. The folder's name holds the format and the journal's
identity, and a segment's name holds its first record's number and its schema's id. littlefs commits
an append completely when the file closes, or not at all.
"""

import json
import os
from binascii import crc32
from typing import Any, Final

from interrow_logger.hints import Settings
from interrow_logger.storage.files import random_id, read_json, schema_id, write_atomic
from interrow_logger.storage.frames import MIN_FRAME_BYTES, make_frame, read_frames

PREFIX: Final = "journal1-"
_SEGMENT_BYTES: Final = 16340  # four blocks, less littlefs's pointers
_SEGMENT_COST: Final = 16384
_RESERVE_BYTES: Final = 49152  # the new segment, and room for littlefs to copy blocks
_NO_SPACE: Final = 28  # ENOSPC
_APPENDS_BEFORE_GIVING_UP: Final = 3
_MAX_FRAMES: Final = 1500  # more than a segment has room for
_ID_DIGITS: Final = 12


def _first_seq(segment: str) -> int:
    return int(segment[:8], 16)


def _is_hex(text: str, digits: int) -> bool:
    return len(text) == digits and not text.strip("0123456789abcdef")


def _is_segment(name: str) -> bool:
    """Return whether a file is a segment. A number near 2**32 would soon overflow a frame's."""
    return _is_hex(name[:8], 8) and "00000000" < name[:8] < "f" and name.endswith(".seg")


def _is_count(value: Any) -> bool:
    return isinstance(value, int) and 0 <= value < 1 << 32


def _checksum(state: Settings) -> int:
    """Return a checksum of the parts of `state` that give records their times.

    The host corrects a wrong "acked", and the other parts are only reported.
    """
    numbers = sum(state["starts"], [state["boot"]])
    return int(crc32(" ".join([str(number) for number in numbers]).encode()))


def _validated_state(saved: Settings) -> Settings:
    """Return the parts of a saved state that are well formed, with defaults for the rest.

    A state with no "crc" comes from an earlier release, and is trusted.
    """
    state: Settings = {"acked": 0, "boot": 0, "dropped": 0, "resets": {}, "starts": []}
    for key, value in saved.items():
        if key == "resets" and isinstance(value, dict):
            for cause, count in value.items():
                if isinstance(cause, str) and max(cause + " ") <= "~" and _is_count(count):
                    state[key][cause] = count
        elif key == "starts" and isinstance(value, list):
            for start in value:
                if isinstance(start, list) and [_is_count(part) for part in start] == [True, True]:
                    state[key].append(start)
        elif state.get(key) == 0 and _is_count(value):
            state[key] = value
    if "crc" in saved and saved["crc"] != _checksum(state):
        state["starts"] = []  # better no time than a wrong one
    return state


class Journal:
    """The records on flash. Any method may raise OSError; after a failed append, open it anew.

    After a failed read, littlefs may serve stale data from its cache. A reopened journal must
    therefore agree with the `earlier` object, and no record is reported lost while `is_suspect`.
    """

    def __init__(self, schema: str, max_bytes: int, earlier: "Journal | None" = None) -> None:
        self._schema = schema
        self._max_bytes = max_bytes
        folders = sorted(
            name
            for name in os.listdir()
            if name.startswith(PREFIX) and _is_hex(name[len(PREFIX) :], _ID_DIGITS)
        )
        self._folder = (folders[0] if folders else PREFIX + random_id()) + "/"
        self.identity: str = self._folder[len(PREFIX) : -1]
        if earlier and earlier.identity != self.identity:
            raise OSError("the journal has vanished")
        if not folders:
            os.mkdir(self._folder[:-1])
        self.is_suspect = earlier is not None
        saved = earlier.state if earlier else read_json(self._folder + "state", {})
        self.state: Settings = _validated_state(saved)
        self.next_seq: int = 1
        self._tail = ""  # the segment that is appended to
        self._tail_bytes = _SEGMENT_BYTES
        self._unreadable: dict[str, int] = {}  # `next_seq` when each segment first failed
        segments = self._segments()
        self.oldest_seq = _first_seq(segments[0]) if segments else 1
        if segments:
            self._find_end(segments[-1])
        if earlier and self.next_seq < earlier.next_seq:
            raise OSError("the journal has changed")
        self.acked: int = min(self.state["acked"], self.next_seq - 1)

    def _segments(self) -> list[str]:
        return sorted(name for name in os.listdir(self._folder[:-1]) if _is_segment(name))

    def _segment_name(self, first: int) -> str:
        return "%08x-%s.seg" % (first, self._schema)

    def _find_end(self, segment: str) -> None:
        """Set `next_seq` from the last segment, and append to that segment only if it is intact."""
        self._tail = segment
        self.next_seq = first = _first_seq(segment)
        intact_bytes = 0
        with open(self._folder + segment, "rb") as file:
            for number, _, end in read_frames(file):
                if self.next_seq <= number < first + _MAX_FRAMES:  # else it is another segment's
                    self.next_seq, intact_bytes = number + 1, end
            size = file.seek(0, 2)
        if size == 0:  # the power failed before its first record
            self._tail = self._segment_name(self.next_seq)
            self._save_schema()
            os.rename(self._folder + segment, self._folder + self._tail)
        elif size > intact_bytes:
            # The damaged records may have been sent, so their numbers must not be used again.
            self.next_seq += -((intact_bytes - size) // MIN_FRAME_BYTES)
        if size == intact_bytes and self._tail[9:-4] == self._schema:
            self._tail_bytes = size

    def _save_schema(self) -> None:
        if self._schema + ".json" not in os.listdir(self._folder[:-1]):
            with open("schema.json") as file:
                write_atomic(self._folder + self._schema + ".json", file.read())

    def _schema_path(self, schema: str) -> str:
        """Return the path of an intact copy of a schema, or "" if there is none."""
        paths = [self._folder + schema + ".json"]
        for path in ["schema.json"] + paths if schema == self._schema else paths:
            if schema_id(path) == schema:
                return path
        return ""

    def schema_text(self, schema: str) -> str:
        """Return the JSON of the schema that has this id."""
        path = self._schema_path(schema)
        if not path:
            raise OSError("the schema is damaged")
        with open(path) as file:
            return str(file.read())

    def save_state(self) -> None:
        """Write `state` and `acked` to flash."""
        self.state["acked"] = self.acked
        write_atomic(
            self._folder + "state", json.dumps(dict(self.state, crc=_checksum(self.state)))
        )

    def acknowledge(self, number: int) -> None:
        """Record that the host holds every record up to `number`."""
        self.acked = number
        was_suspect, self.is_suspect = self.is_suspect, True
        self.save_state()
        self.is_suspect = was_suspect

    def save_boot_time(self, boot: int, utc: int) -> None:
        """Save when a run with no clock began, so that its records can be dated after it ends."""
        self.state["starts"] = self.state["starts"][-7:] + [[boot, utc]]
        self.save_state()

    def _drop_oldest(self, segments: list[str]) -> None:
        """Delete the oldest segment, and count any of its records that the host never received."""
        oldest = segments.pop(0)
        os.remove(self._folder + oldest)
        self._unreadable.pop(oldest, 0)
        self.oldest_seq = _first_seq(segments[0])
        schema = oldest[9:-4]
        in_use = schema == self._schema or any(name[9:] == oldest[9:] for name in segments)
        if not in_use and schema + ".json" in os.listdir(self._folder[:-1]):
            os.remove(self._folder + schema + ".json")
        unsent = self.oldest_seq - max(_first_seq(oldest), self.acked + 1)
        if unsent > 0:
            self.state["dropped"] += unsent
            self.save_state()

    def _make_room(self) -> None:
        segments = self._segments()
        while len(segments) > 1:
            volume = os.statvfs(os.getcwd())
            within_limit = (len(segments) + 1) * _SEGMENT_COST <= self._max_bytes
            if within_limit and volume[0] * volume[3] >= _RESERVE_BYTES:
                return
            self._drop_oldest(segments)

    def append(self, payload: bytes) -> None:
        """Add a packed record, and drop the oldest records if room is short."""
        data = make_frame(self.next_seq, payload)
        if self._tail_bytes + len(data) > _SEGMENT_BYTES:
            self._make_room()
            self._save_schema()
            self._tail, self._tail_bytes = self._segment_name(self.next_seq), 0
        try:
            with open(self._folder + self._tail, "ab") as file:
                file.write(data)
        except OSError as error:
            if error.args[0] == _NO_SPACE:
                self._make_room()  # something else has filled the flash
            raise
        self._tail_bytes += len(data)
        self.next_seq += 1
        self.is_suspect = False

    def _read_segment(
        self, segment: str, start: int, stop: int, max_bytes: int
    ) -> list[tuple[int, bytes]]:
        frames = []
        start, schema = max(start, _first_seq(segment)), segment[9:-4]
        try:
            # The present schema comes back with the next deployment, but an earlier one never.
            if schema != self._schema and not self._schema_path(schema):
                return []
            with open(self._folder + segment, "rb") as file:
                for number, payload, _ in read_frames(file):
                    if start <= number < stop:
                        frames.append((number, payload))
                        start = number + 1
                        max_bytes -= len(payload)
                        if max_bytes <= 0:
                            break
            self._unreadable.pop(segment, 0)
        except OSError:
            # Only a flash that takes new records yet fails here has lost these for good.
            since = self._unreadable.setdefault(segment, self.next_seq)
            if self.next_seq - since < _APPENDS_BEFORE_GIVING_UP:
                self.is_suspect = True
                raise
        return frames

    def read(self, start: int, max_bytes: int) -> tuple[str, list[tuple[int, bytes]]]:
        """Return a schema's id, and about `max_bytes` of numbered payloads from number `start`.

        All the payloads have that schema. Any numbers that are skipped belong to lost records.
        """
        segments = (
            [self._tail] if self._tail and start >= _first_seq(self._tail) else self._segments()
        )
        for index, segment in enumerate(segments):
            stop = _first_seq(segments[index + 1]) if index + 1 < len(segments) else self.next_seq
            if stop > start:
                frames = self._read_segment(segment, start, stop, max_bytes)
                if frames:
                    return segment[9:-4], frames
        return self._schema, []
