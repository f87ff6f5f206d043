"""Every record that the logger made, set beside what became of it."""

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
    end: float = 0.0  # truly, in seconds into the scenario

    @property
    def start(self) -> float:
        return self.end - self.seconds


@dataclass
class RecordAudit:
    records: list[Record] = field(default_factory=list)  # in the order made
    out_of_order: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)  # stored, but never so journalled


def _is_from_memory(journal: str) -> bool:
    return "-" in journal


def _stored(store: Path, digits: dict[str, list[int]]) -> list[tuple[str, int, Integers]]:
    query = """SELECT identity, seq, schema, readings, time, boot, uptime, seconds, flags
        FROM records JOIN journals ON journal = journals.id ORDER BY records.rowid"""
    with closing(sqlite3.connect(store)) as database:
        rows = database.execute(query).fetchall()
    found = []
    for journal, seq, schema, readings, *head in rows:
        values = zip(json.loads(readings), digits[schema], strict=True)
        scaled = [None if value is None else round(value * 10**places) for value, places in values]
        found.append((journal, seq, (*head, *scaled)))
    return found


def _record(
    journal: str, seq: int, integers: Integers, run: int, sighting: FrameOrigin | None
) -> Record:
    uptime, seconds, flags = (it or 0 for it in integers[2:5])
    return Record(journal, seq, integers[0], uptime, seconds, flags, integers[5:], run, sighting)


def _note_deliveries(records: list[Record], seen: Observations) -> None:
    waiting: dict[str, list[Record]] = defaultdict(list)
    for record in sorted(records, key=lambda record: -record.seq):
        waiting[record.journal] += [record] if record.copies else []
    for ack in seen.acks:
        queue = waiting[ack.journal]
        while queue and queue[-1].seq <= ack.seq:
            queue.pop().delivered_at = ack.time


def audit_records(seen: Observations, store: Path, digits: dict[str, list[int]]) -> RecordAudit:
    """Records are matched by all that they hold. `digits` are those of each schema's columns."""
    ledger = RecordAudit()
    by_content: dict[tuple[str, Integers], Record] = {}
    for frame, sighting in seen.frames.items():
        record = _record(frame.journal, frame.seq, frame.integers, sighting.boot_index, sighting)
        # One that the firmware wrote twice is still one record, and is to be stored once.
        by_content.setdefault((frame.journal, frame.integers), record)
    memory_runs = {ack.journal: ack.boot_index for ack in reversed(seen.acks)}
    newest: dict[str, int] = {}
    for journal, seq, integers in _stored(store, digits):
        key = (journal.partition("-")[0], integers)
        if key not in by_content and _is_from_memory(journal):
            by_content[key] = _record(journal, seq, integers, memory_runs[journal], None)
        if key in by_content:
            by_content[key].copies += 1
        else:
            ledger.unmatched.append(f"{seq} of journal {journal}")
        if seq <= newest.get(journal, 0):
            ledger.out_of_order.append(f"{seq} of journal {journal}")
        newest[journal] = seq
    ledger.records = sorted(
        by_content.values(), key=lambda record: (record.boot_index, record.uptime)
    )
    _note_deliveries(ledger.records, seen)
    return ledger
