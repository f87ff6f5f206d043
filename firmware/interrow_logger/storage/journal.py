"""Records on flash, in numbered order, safe against a power cut at any instant.

The folder's name holds the format and the journal's identity; a segment's holds its first number
and its schema. littlefs commits an append whole when its file closes, or not at all.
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
_NO_SPACE: Final = 28
_APPENDS_BEFORE_GIVING_UP: Final = 3
_MOST_FRAMES: Final = 1500  # more than a segment has room for
_ID_DIGITS: Final = 12


def _first_of(segment: str) -> int:
    return int(segment[:8], 16)


def _is_hex(text: str, digits: int) -> bool:
    return len(text) == digits and not text.strip("0123456789abcdef")


def _is_segment(name: str) -> bool:
    """A number near 2**32 would soon count past what a frame holds."""
    return _is_hex(name[:8], 8) and "00000000" < name[:8] < "f" and name.endswith(".seg")


def _is_count(value: Any) -> bool:
    return isinstance(value, int) and 0 <= value < 1 << 32


def _checksum(state: Settings) -> int:
    """Of what dates records. The host corrects a wrong `acked`, and the rest is only reported."""
    numbers = sum(state["starts"], [state["boot"]])
    return int(crc32(" ".join([str(it) for it in numbers]).encode()))


def _sound_state(saved: Settings) -> Settings:
    """Only what has the right shape is kept. A file with no `crc` is an earlier release's."""
    state: Settings = {"acked": 0, "boot": 0, "dropped": 0, "resets": {}, "starts": []}
    for key, value in saved.items():
        if key == "resets" and isinstance(value, dict):
            for cause, count in value.items():
                if isinstance(cause, str) and max(cause + " ") <= "~" and _is_count(count):
                    state[key][cause] = count
        elif key == "starts" and isinstance(value, list):
            for start in value:
                if isinstance(start, list) and [_is_count(it) for it in start] == [True, True]:
                    state[key].append(start)
        elif state.get(key) == 0 and _is_count(value):
            state[key] = value
    if "crc" in saved and saved["crc"] != _checksum(state):
        state["starts"] = []  # better no time than a wrong one
    return state


class Journal:
    """Any method may raise OSError. After a failed append, open the journal anew.

    After a failed read, littlefs may serve stale data from its cache. So a journal that is opened
    again must agree with its `earlier` self, and none is called lost while `is_doubtful`.
    """

    def __init__(self, schema: str, most_bytes: int, earlier: "Journal | None" = None) -> None:
        self._schema = schema
        self._most_bytes = most_bytes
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
        self.state: Settings = _sound_state(saved)
        self.next_seq: int = 1
        self._tail = ""
        self._tail_bytes = _SEGMENT_BYTES
        self._unreadable: dict[str, int] = {}  # `next`, when each segment first failed
        segments = self._segments()
        self.oldest_seq = _first_of(segments[0]) if segments else 1
        if segments:
            self._find_end(segments[-1])
        if earlier and self.next_seq < earlier.next_seq:
            raise OSError("the journal has changed")
        self.acked: int = min(self.state["acked"], self.next_seq - 1)

    def _segments(self) -> list[str]:
        return sorted(name for name in os.listdir(self._folder[:-1]) if _is_segment(name))

    def _name(self, first: int) -> str:
        return "%08x-%s.seg" % (first, self._schema)

    def _find_end(self, segment: str) -> None:
        self._tail = segment
        self.next_seq = first = _first_of(segment)
        sound = 0
        with open(self._folder + segment, "rb") as file:
            for number, _, end in read_frames(file):
                if self.next_seq <= number < first + _MOST_FRAMES:  # else it is another segment's
                    self.next_seq, sound = number + 1, end
            size = file.seek(0, 2)
        if size == 0:  # the power failed before its first record
            self._tail = self._name(self.next_seq)
            self._keep_schema()
            os.rename(self._folder + segment, self._folder + self._tail)
        elif size > sound:
            # The damaged records may have been sent, so their numbers must not be used again.
            self.next_seq += -((sound - size) // MIN_FRAME_BYTES)
        if size == sound and self._tail[9:-4] == self._schema:
            self._tail_bytes = size

    def _keep_schema(self) -> None:
        if self._schema + ".json" not in os.listdir(self._folder[:-1]):
            with open("schema.json") as file:
                write_atomic(self._folder + self._schema + ".json", file.read())

    def _schema_path(self, schema: str) -> str:
        """Nothing, if it is gone or damaged."""
        paths = [self._folder + schema + ".json"]
        for path in ["schema.json"] + paths if schema == self._schema else paths:
            if schema_id(path) == schema:
                return path
        return ""

    def schema_text(self, schema: str) -> str:
        path = self._schema_path(schema)
        if not path:
            raise OSError("the schema is damaged")
        with open(path) as file:
            return str(file.read())

    def save_state(self) -> None:
        self.state["acked"] = self.acked
        write_atomic(
            self._folder + "state", json.dumps(dict(self.state, crc=_checksum(self.state)))
        )

    def acknowledge(self, number: int) -> None:
        self.acked = number
        doubtful, self.is_suspect = self.is_suspect, True
        self.save_state()
        self.is_suspect = doubtful

    def save_boot_time(self, boot: int, utc: int) -> None:
        """When a run with no clock began, so that its records can still be placed after it ends."""
        self.state["starts"] = self.state["starts"][-7:] + [[boot, utc]]
        self.save_state()

    def _drop_oldest(self, segments: list[str]) -> None:
        """Acknowledged records are always the oldest, so they go first."""
        doomed = segments.pop(0)
        os.remove(self._folder + doomed)
        self._unreadable.pop(doomed, 0)
        self.oldest_seq = _first_of(segments[0])
        schema = doomed[9:-4]
        in_use = schema == self._schema or any(name[9:] == doomed[9:] for name in segments)
        if not in_use and schema + ".json" in os.listdir(self._folder[:-1]):
            os.remove(self._folder + schema + ".json")
        unsent = self.oldest_seq - max(_first_of(doomed), self.acked + 1)
        if unsent > 0:
            self.state["dropped"] += unsent
            self.save_state()

    def _make_room(self) -> None:
        segments = self._segments()
        while len(segments) > 1:
            volume = os.statvfs(os.getcwd())
            within_limit = (len(segments) + 1) * _SEGMENT_COST <= self._most_bytes
            if within_limit and volume[0] * volume[3] >= _RESERVE_BYTES:
                return
            self._drop_oldest(segments)

    def append(self, payload: bytes) -> None:
        data = make_frame(self.next_seq, payload)
        if self._tail_bytes + len(data) > _SEGMENT_BYTES:
            self._make_room()
            self._keep_schema()
            self._tail, self._tail_bytes = self._name(self.next_seq), 0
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
        self, segment: str, start: int, stop: int, most_bytes: int
    ) -> list[tuple[int, bytes]]:
        found = []
        start, schema = max(start, _first_of(segment)), segment[9:-4]
        try:
            # The present schema comes back with the next deployment, but an earlier one never.
            if schema != self._schema and not self._schema_path(schema):
                return []
            with open(self._folder + segment, "rb") as file:
                for number, payload, _ in read_frames(file):
                    if start <= number < stop:
                        found.append((number, payload))
                        start = number + 1
                        most_bytes -= len(payload)
                        if most_bytes <= 0:
                            break
            self._unreadable.pop(segment, 0)
        except OSError:
            # Only a flash that takes new records yet fails here has lost these for good.
            since = self._unreadable.setdefault(segment, self.next_seq)
            if self.next_seq - since < _APPENDS_BEFORE_GIVING_UP:
                self.is_suspect = True
                raise
        return found

    def read(self, start: int, most_bytes: int) -> tuple[str, list[tuple[int, bytes]]]:
        """The first records numbered from `start`, and their schema. Any passed over are lost."""
        segments = (
            [self._tail] if self._tail and start >= _first_of(self._tail) else self._segments()
        )
        for index, segment in enumerate(segments):
            stop = _first_of(segments[index + 1]) if index + 1 < len(segments) else self.next_seq
            if stop > start:
                found = self._read_segment(segment, start, stop, most_bytes)
                if found:
                    return segment[9:-4], found
        return self._schema, []
