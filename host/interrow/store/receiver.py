"""Validating and storing loggers' messages, and choosing the reply to each.

Nothing here depends on how a message arrived, so MQTT and the serial port share this code.
"""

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

Reply = tuple[str, str]  # The end of the topic, and the payload.


class ReceivedMessage(NamedTuple):
    """One message from a logger, as it arrived."""

    sender: LoggerName
    kind: str  # The end of the topic: "records", "status" or "schema/<id>".
    payload: bytes
    retained: bool
    received_at: float  # Unix time


class Receiver:
    """The entry to a store for loggers' messages, which counts what it stores and refuses.

    `now` returns the current Unix time.
    """

    def __init__(self, store: Store, now: Callable[[], float] = time.time) -> None:
        self._store = store
        self._counts_lock = threading.Lock()
        self.now = now
        self.counts: Counter[str] = Counter()  # records stored and repeated, messages refused
        self._refusals: Counter[str] = Counter()
        self.store_error = ""  # The store's last error, until records are stored again.
        self.commits = 0

    def count_refusal(self, reason: str) -> None:
        """Count one refusal under its reason. Any thread may call this."""
        with self._counts_lock:
            self.counts["refused"] += 1
            self._refusals[reason] += 1

    def refusal_counts(self) -> dict[str, int]:
        """Return the number of refusals for each reason."""
        with self._counts_lock:
            return dict(self._refusals)

    def receive(
        self, sender: LoggerName, kind: str, payload: bytes, retained: bool = False
    ) -> Reply | None:
        """Store one message, and return the reply to send, if there is one."""
        return self.receive_all([ReceivedMessage(sender, kind, payload, retained, self.now())])[0]

    def receive_all(self, messages: Sequence[ReceivedMessage]) -> list[Reply | None]:
        """Store several messages, and return the reply to each, or None where there is none.

        They share one commit, because the disk takes as long to sync a hundred messages as one. If
        the store fails, sqlite3.Error is raised and none of them is stored.
        """
        counts: Counter[str] = Counter()
        try:
            with self._store.transaction():
                replies = [self._store_message(message, counts) for message in messages]
        except sqlite3.Error as error:
            self.store_error = str(error)
            raise
        with self._counts_lock:
            self.counts.update(counts)
        if counts["stored"]:  # A nearly full disk can take a status and still refuse records.
            self.store_error = ""
        self.commits += 1
        return replies

    def _store_message(self, message: ReceivedMessage, counts: Counter[str]) -> Reply | None:
        if len(message.payload) > MAX_MESSAGE_BYTES:
            self.count_refusal("oversized")
            return None
        try:
            if message.kind == "records":
                return self._store_records(message, counts)
            if message.kind == "status":
                return self._store_status(message)
            Schema.model_validate_json(message.payload)
            if message.kind != f"schema/{schema_id(message.payload.decode())}":
                raise ValueError("the schema's id does not match its topic")
            self._store.add_schema(message.payload.decode())
        except ValueError:
            self.count_refusal("malformed")
        return None

    def _store_records(self, message: ReceivedMessage, counts: Counter[str]) -> Reply:
        """Store a batch of records, and return its acknowledgement."""
        batch = Batch.model_validate_json(message.payload)
        schema = self._store.get_schema(batch.schema_id)
        if schema is None or any(
            len(record.values) != len(schema.columns) for record in batch.records
        ):
            # The records cannot be read, so they are not acknowledged. The logger then keeps them,
            # and sends its schema again.
            self.count_refusal("malformed" if schema else "unknown_schema")
            batch = batch.model_copy(update={"records": [], "lost": []})
        stored, acknowledged = self._store.add_batch(
            message.sender, batch, round(message.received_at)
        )
        counts.update(stored=stored, repeated=len(batch.records) - stored)
        return "ack", json.dumps(
            {"journal": batch.journal, "batch": batch.batch, "seq": acknowledged}
        )

    def _store_status(self, message: ReceivedMessage) -> Reply | None:
        """Store a status, and return a command to set the logger's clock if that is wrong."""
        status = Status.model_validate_json(message.payload)
        # A retained status is of unknown age, so it says nothing about the logger's clock.
        now = None if message.retained or not status.journal else round(message.received_at)
        self._store.add_status(message.sender, status, message.payload.decode(), now)
        if now is None or (status.time and abs(status.time - now) <= _CLOCK_TOLERANCE_S):
            return None
        command = {
            "command": "set_clock",
            "time": now,
            "boot": status.boot,
            "uptime": status.uptime,
        }
        return "command", json.dumps(command)
