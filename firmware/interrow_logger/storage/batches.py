"""Records as the JSON that the host takes, by radio or by wire."""

import json
from typing import Any, Final

from interrow_logger.hints import Record
from interrow_logger.storage.frames import HEAD_FIELDS, unpack

_BATCH_BYTES: Final = 900  # as packed
_BATCH_TEXT: Final = 4000  # the records of dead sensors pack to almost nothing
_EARLIEST: Final = 946684800  # a host takes the years 2000 to 2099
_LATEST: Final = 4102444800


def _decimal(scaled: int | None, digits: int) -> str:
    """Printed from the integer, so that 99.0 can never go out as 99.00001."""
    if scaled is None:
        return "null"
    if digits == 0:
        return str(scaled)
    whole, fraction = divmod(abs(scaled), 10**digits)
    return ("-" if scaled < 0 else "") + str(whole) + "." + str(10**digits + fraction)[1:]


def _head(record: Record, starts: list[list[int]]) -> list[str]:
    """Within what a host takes, since a batch that it refuses would hold up all the rest."""
    counts = [it if it and 0 < it < 1 << 32 else 0 for it in record[1:HEAD_FIELDS]]
    time = record[0]
    for boot, began in starts:
        if time is None and counts[0] == boot:
            time = began + counts[1]
    stamp = str(time) if time and _EARLIEST <= time < _LATEST else "null"
    return [stamp] + [str(it) for it in counts]


class BatchEncoder:
    def __init__(self) -> None:
        self._schema = ""
        self._digits = b""

    def encode(self, journal: Any, start: int, label: int) -> tuple[str, str, int]:
        """The batch from number `start`, its schema, and the last number that it settles."""
        expected = max(start, journal.oldest_seq)
        schema, found = journal.read(expected, _BATCH_BYTES)
        if schema != self._schema:
            text = journal.schema_text(schema)  # its last list alone: the names would fill the heap
            self._digits = bytes(json.loads(text[text.rfind("[") : text.rfind("]") + 1]))
            self._schema = schema
        records, lost, length = [], [], 0
        last = journal.next_seq - 1
        for number, payload in found:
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
            head = _head(record, journal.state["starts"])
            values = ",".join([_decimal(*pair) for pair in zip(record[HEAD_FIELDS:], self._digits)])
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
