"""Encodes records as the JSON batches that the host accepts, by radio or by cable."""

import json
from typing import Any, Final

from interrow_logger.hints import Record
from interrow_logger.storage.frames import HEAD_FIELDS, unpack

_BATCH_BYTES: Final = 900  # as packed
_BATCH_TEXT: Final = 4000  # as JSON, since the records of dead sensors pack to almost nothing
_EARLIEST: Final = 946684800  # a host takes the years 2000 to 2099
_LATEST: Final = 4102444800


def _format_decimal(scaled: int | None, digits: int) -> str:
    """Format a scaled integer without using a float, so that 99.0 is never sent as 99.00001."""
    if scaled is None:
        return "null"
    if digits == 0:
        return str(scaled)
    integer, fraction = divmod(abs(scaled), 10**digits)
    return ("-" if scaled < 0 else "") + str(integer) + "." + str(10**digits + fraction)[1:]


def _format_head(record: Record, starts: list[list[int]]) -> list[str]:
    """Return a record's head as JSON values, with a missing time taken from its run's start.

    Values that a host would refuse are blanked, because a refused batch holds up all later ones.
    """
    counts = [field if field and 0 < field < 1 << 32 else 0 for field in record[1:HEAD_FIELDS]]
    time = record[0]
    for boot, start_time in starts:
        if time is None and counts[0] == boot:
            time = start_time + counts[1]
    stamp = str(time) if time and _EARLIEST <= time < _LATEST else "null"
    return [stamp] + [str(count) for count in counts]


class BatchEncoder:
    """Encodes batches, and remembers the decimal places of the last schema that it met."""

    def __init__(self) -> None:
        self._schema = ""
        self._digits = b""

    def encode(self, journal: Any, start: int, label: int) -> tuple[str, str, int]:
        """Return the JSON batch from number `start`, its schema's id, and its last number.

        Records that cannot be read are reported as lost. The host echoes `label` in its answer.
        """
        expected = max(start, journal.oldest_seq)
        schema, frames = journal.read(expected, _BATCH_BYTES)
        if schema != self._schema:
            # Parse only the last list, because the column names would fill the heap.
            text = journal.schema_text(schema)
            self._digits = bytes(json.loads(text[text.rfind("[") : text.rfind("]") + 1]))
            self._schema = schema
        records, lost, length = [], [], 0
        last = journal.next_seq - 1
        for number, payload in frames:
            if length > _BATCH_TEXT:
                break
            last = number
            try:
                record = unpack(payload, len(self._digits))
            except ValueError:
                continue
            if len(record) != HEAD_FIELDS + len(self._digits):
                continue
            if number > expected:
                lost.append([expected, number - 1])
            expected = number + 1
            head = _format_head(record, journal.state["starts"])
            values = ",".join(
                [_format_decimal(*pair) for pair in zip(record[HEAD_FIELDS:], self._digits)]
            )
            length += len(values) + 80
            records.append(
                '{"seq":%d,"time":%s,"boot":%s,"uptime":%s,"seconds":%s,"flags":%s,"values":[%s]}'
                % tuple([number] + head + [values])
            )
        if expected <= last:
            lost.append([expected, last])
        if lost and journal.is_suspect:
            raise OSError("the flash is failing")
        text = '{"journal":"%s","schema":"%s","batch":%d,"oldest":%d,"lost":%s,"records":[%s]}' % (
            journal.identity,
            schema,
            label,
            journal.oldest_seq,
            json.dumps(lost),
            ",".join(records),
        )
        return text, schema, max(last, expected - 1)
