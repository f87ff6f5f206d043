"""Keeps each record on flash if it can, and in memory if it cannot."""

import json
from typing import Any, Final

from interrow_logger.hints import Record, Settings
from interrow_logger.storage.files import random_id
from interrow_logger.storage.frames import pack, unpack
from interrow_logger.storage.journal import Journal
from interrow_logger.storage.memory import MemoryJournal

_MAX_BOOTS: Final = 1000000000  # only a damaged count comes near


class RecordStore:
    """The logger's two journals: `flash`, and `memory` once the flash has failed a write."""

    def __init__(self, schema: str, max_bytes: int) -> None:
        self._schema = schema
        self._max_bytes = max_bytes
        with open("schema.json") as file:
            self._schema_text = file.read()  # read now, in case the flash fails later
        self.flash: Journal | None = None
        self._last_opened: Journal | None = None
        self.memory: MemoryJournal | None = None
        self.flash_errors = 0
        self.appended = 0
        self.open_flash()
        # Together, these two name the run whose uptime the host needs to place a record.
        self.journal_id = self.flash.identity if self.flash else random_id()
        self.boot = 0

    def open_flash(self) -> None:
        """Open the journal on flash anew, or set `flash` to None if that fails."""
        try:
            self.flash = self._last_opened = Journal(
                self._schema, self._max_bytes, self._last_opened
            )
        except (OSError, ValueError):
            self.flash = None
            self.flash_errors += 1

    def count_boot(self, cause: str) -> None:
        """Give this run the next boot number, and count the `cause` of the reset."""
        if self.flash:
            state = self.flash.state
            last = self.last()
            newest = max(state["boot"], (last and last[0][1]) or 0)
            self.boot = state["boot"] = newest % _MAX_BOOTS + 1
            state["resets"][cause] = state["resets"].get(cause, 0) + 1
            try:
                self.flash.save_state()
            except OSError:
                self.flash_errors += 1

    def last(self) -> tuple[Record, Settings] | None:
        """Return the newest record on flash and its schema, or None if it cannot be read."""
        try:
            if self.flash:
                schema, frames = self.flash.read(self.flash.next_seq - 1, 1)
                if frames:
                    return unpack(frames[0][1]), json.loads(self.flash.schema_text(schema))
        except (OSError, ValueError):
            self.flash_errors += 1
        return None

    def _append_to_flash(self, payload: bytes) -> bool:
        if not self.flash:
            self.open_flash()
        if not self.flash:
            return False
        number, after_failure = self.flash.next_seq, self.flash.is_suspect
        try:
            self.flash.append(payload)
            # A write that failed can still land later, from littlefs's cache, and take this number.
            if not after_failure or self.flash.read(number, 1)[1] == [(number, payload)]:
                return True
        except OSError:
            pass
        self.flash_errors += 1
        self.open_flash()
        return False  # if it did land, the host keeps only one of the two

    def flush_memory(self) -> bool:
        """Move the unsent records from memory to flash, and return whether all were moved."""
        while self.memory:
            payload = self.memory.first_unsent()
            if payload is None:
                break
            if not self._append_to_flash(payload):
                return False
            self.memory.drop_first_unsent()
        return True

    def append(self, record: Record) -> None:
        """Store a record, on flash if possible."""
        self.appended += 1
        payload = pack(record)
        if not (self.flush_memory() and self._append_to_flash(payload)):
            if not self.memory:
                identity = self.journal_id + "-" + random_id()
                self.memory = MemoryJournal(identity, self._schema, self._schema_text)
            self.memory.append(payload)

    def journals(self) -> list[Any]:
        """Return the open journals, memory first: it is less safe, and flash may be unreadable."""
        return [journal for journal in (self.memory, self.flash) if journal]

    def backlog(self) -> int:
        """Return the number of records that the host has not acknowledged."""
        return sum(
            journal.next_seq - max(journal.acked + 1, journal.oldest_seq)
            for journal in self.journals()
        )

    def dropped(self) -> int:
        """Return the number of unacknowledged records that were dropped for lack of room."""
        on_flash: int = self._last_opened.state["dropped"] if self._last_opened else 0
        return on_flash + (self.memory.dropped if self.memory else 0)
