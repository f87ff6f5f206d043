"""Matches every record that the logger made with what the host stored."""

import json
import sqlite3
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from interrow_hil.scenario.observations import FrameOrigin, Observations

Integers = tuple[int | None, ...]


@dataclass
class Record:
    """A record that the logger made, and what became of it."""

    journal: str
    seq: int
    timestamp: int | None
    uptime: int
    seconds: int
    flags: int
    values: Integers  # each times 10 to the power of its digits
    boot_index: int
    origin: FrameOrigin | None  # None if it went from memory and never reached the flash
    copies: int = 0  # in the store
    delivered_at: int | None = None
    end: float = 0.0  # the true time, in seconds into the scenario

    @property
    def start(self) -> float:
        """The true start of the record's interval, in seconds into the scenario."""
        return self.end - self.seconds


@dataclass
class RecordAudit:
    """The logger's records, and the stored records that are out of order or match none of them."""

    records: list[Record] = field(default_factory=list)  # in the order made
    out_of_order: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)  # stored, but never so journalled


def _is_from_memory(journal: str) -> bool:
    return "-" in journal


def _read_stored(store: Path, digits: dict[str, list[int]]) -> list[tuple[str, int, Integers]]:
    """Return each stored record's journal, sequence number and integers, in the order stored."""
    query = """SELECT identity, seq, schema, readings, time, boot, uptime, seconds, flags
        FROM records JOIN journals ON journal = journals.id ORDER BY records.rowid"""
    with closing(sqlite3.connect(store)) as database:
        rows = database.execute(query).fetchall()
    records = []
    for journal, seq, schema, readings, *head in rows:
        values = zip(json.loads(readings), digits[schema], strict=True)
        scaled = [None if value is None else round(value * 10**places) for value, places in values]
        records.append((journal, seq, (*head, *scaled)))
    return records


def _make_record(
    journal: str, seq: int, integers: Integers, boot_index: int, origin: FrameOrigin | None
) -> Record:
    uptime, seconds, flags = (integer or 0 for integer in integers[2:5])
    return Record(
        journal, seq, integers[0], uptime, seconds, flags, integers[5:], boot_index, origin
    )


def _set_delivery_times(records: list[Record], observations: Observations) -> None:
    """Set each stored record's `delivered_at` to the time of its first acknowledgement."""
    waiting: dict[str, list[Record]] = defaultdict(list)
    for record in sorted(records, key=lambda record: -record.seq):
        waiting[record.journal] += [record] if record.copies else []
    for ack in observations.acks:
        queue = waiting[ack.journal]
        while queue and queue[-1].seq <= ack.seq:
            queue.pop().delivered_at = ack.time


def audit_records(
    observations: Observations, store: Path, digits: dict[str, list[int]]
) -> RecordAudit:
    """Match the journalled records with the stored ones, by their whole contents.

    `digits` gives the number of decimals of each column, for each schema.
    """
    audit = RecordAudit()
    by_content: dict[tuple[str, Integers], Record] = {}
    for frame, origin in observations.frames.items():
        record = _make_record(frame.journal, frame.seq, frame.integers, origin.boot_index, origin)
        # A record that the firmware wrote twice is still one record, and is to be stored once.
        by_content.setdefault((frame.journal, frame.integers), record)
    boot_by_journal = {ack.journal: ack.boot_index for ack in reversed(observations.acks)}
    newest: dict[str, int] = {}
    for journal, seq, integers in _read_stored(store, digits):
        key = (journal.partition("-")[0], integers)
        if key not in by_content and _is_from_memory(journal):
            by_content[key] = _make_record(journal, seq, integers, boot_by_journal[journal], None)
        if key in by_content:
            by_content[key].copies += 1
        else:
            audit.unmatched.append(f"{seq} of journal {journal}")
        if seq <= newest.get(journal, 0):
            audit.out_of_order.append(f"{seq} of journal {journal}")
        newest[journal] = seq
    audit.records = sorted(
        by_content.values(), key=lambda record: (record.boot_index, record.uptime)
    )
    _set_delivery_times(audit.records, observations)
    return audit
