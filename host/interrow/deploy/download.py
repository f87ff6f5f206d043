"""Copies a board's journals into a store, by the same messages that the radio would send."""

import json
from collections.abc import Callable
from typing import Any

from interrow.deploy.port import BoardPort
from interrow.errors import InputError
from interrow.store.database import LoggerName
from interrow.store.receiver import Receiver


def pull_records(
    port: BoardPort, board: dict[str, Any], receiver: Receiver, progress: Callable[[int], None]
) -> None:
    """Copy every record that the store lacks, and acknowledge it on the board.

    `board` is the result of `port.attach()`. `progress` is called with the count of records so far.
    """
    sender = LoggerName(board["site"], board["logger"])
    # The status lets the store date records that were made while the clock was unset.
    receiver.receive(sender, "status", json.dumps(board["status"]).encode())
    schemas, copied = set(), 0
    for index, (_, acked, last) in enumerate(board["journals"]):
        # Ask for at least one batch: this store may lack records that another has acknowledged.
        asked = False
        while acked < last or (last and not asked):
            start, asked = min(acked + 1, last), True
            text = port.call_raw("batch", index, start)
            batch = json.loads(text)
            if batch["schema"] not in schemas:
                schemas.add(batch["schema"])
                schema = port.call_raw("schema", index, batch["schema"])
                receiver.receive(sender, f"schema/{batch['schema']}", schema)
            answer = receiver.receive(sender, "records", text)
            if answer is None or receiver.counts["refused"]:
                raise InputError(f"{port.name}: the board's records arrived garbled. Pull again.")
            batch_end = max([record["seq"] for record in batch["records"]], default=last)
            acked = min(json.loads(answer[1])["seq"], batch_end)
            copied += len(batch["records"])
            progress(copied)
        if last:
            port.call("acknowledge", index, acked)
