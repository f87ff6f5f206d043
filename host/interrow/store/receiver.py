"""Stores what a logger sends and says what to answer, whatever carried the message."""

import json
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from interrow.protocol import MAX_MESSAGE_BYTES, Batch, Schema, Status, schema_id
from interrow.store.database import LoggerName, Store

_CLOCK_TOLERANCE_S = 5

Reply = tuple[str, str]  # a kind and a payload


class ReceivedMessage(NamedTuple):
    sender: LoggerName
    kind: str  # the end of the topic
    payload: bytes
    retained: bool
    received_at: float  # Unix time


class Receiver:
    def __init__(self, store: Store, now: Callable[[], float] = time.time) -> None:
        self._store = store
        self._counting = threading.Lock()
        self.now = now
        self.counts: Counter[str] = Counter()  # records stored and repeated, messages refused
        self._refusals: Counter[str] = Counter()
        self.store_error = ""  # of the store, while it lasts
        self.commits = 0

    def count_refusal(self, reason: str) -> None:
        """Count a refusal. Any thread may."""
        with self._counting:
            self.counts["refused"] += 1
            self._refusals[reason] += 1

    def refusal_counts(self) -> dict[str, int]:
        with self._counting:
            return dict(self._refusals)

    def receive(
        self, sender: LoggerName, kind: str, payload: bytes, retained: bool = False
    ) -> Reply | None:
        return self.receive_all([ReceivedMessage(sender, kind, payload, retained, self.now())])[0]

    def receive_all(self, messages: Sequence[ReceivedMessage]) -> list[Reply | None]:
        """In one commit, since the disk takes as long to sync a hundred as one."""
        counts: Counter[str] = Counter()
        try:
            with self._store.transaction():
                answers = [self._take(it, counts) for it in messages]
        except sqlite3.Error as error:
            self.store_error = str(error)
            raise
        with self._counting:
            self.counts.update(counts)
        if counts["stored"]:  # less may still fit where records do not
            self.store_error = ""
        self.commits += 1
        return answers

    def _take(self, message: ReceivedMessage, counts: Counter[str]) -> Reply | None:
        if len(message.payload) > MAX_MESSAGE_BYTES:
            self.count_refusal("oversized")
            return None
        try:
            if message.kind == "records":
                return self._take_records(message, counts)
            if message.kind == "status":
                return self._take_status(message)
            Schema.model_validate_json(message.payload)
            if message.kind != f"schema/{schema_id(message.payload.decode())}":
                raise ValueError("not the schema that its topic names")
            self._store.add_schema(message.payload.decode())
        except ValueError:
            self.count_refusal("malformed")
        return None

    def _take_records(self, message: ReceivedMessage, counts: Counter[str]) -> Reply:
        batch = Batch.model_validate_json(message.payload)
        schema = self._store.get_schema(batch.schema_id)
        if schema is None or any(len(it.values) != len(schema.columns) for it in batch.records):
            # Unreadable, so not acknowledged. The logger keeps them, and sends its schema again.
            self.count_refusal("malformed" if schema else "unknown_schema")
            batch = batch.model_copy(update={"records": [], "lost": []})
        stored, held = self._store.add_batch(message.sender, batch, round(message.received_at))
        counts.update(stored=stored, repeated=len(batch.records) - stored)
        return "ack", json.dumps({"journal": batch.journal, "batch": batch.batch, "seq": held})

    def _take_status(self, message: ReceivedMessage) -> Reply | None:
        status = Status.model_validate_json(message.payload)
        # A retained status is of unknown age, so says nothing about the logger's clock.
        now = None if message.retained or not status.journal else round(message.received_at)
        self._store.add_status(message.sender, status, message.payload.decode(), now)
        if now is None or (status.time and abs(status.time - now) <= _CLOCK_TOLERANCE_S):
            return None
        order = {"command": "set_clock", "time": now, "boot": status.boot, "uptime": status.uptime}
        return "command", json.dumps(order)
