"""Copies a board's journals into a store, by the same messages that would have come by radio."""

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
    """`board` is the console's answer to `attach`."""
    sender = LoggerName(board["site"], board["logger"])
    receiver.receive(
        sender, "status", json.dumps(board["status"]).encode()
    )  # places untimed records
    schemas, done = set(), 0
    for index, (_, held, last) in enumerate(board["journals"]):
        # A batch is always asked for: its answer says what this store lacks of what others hold.
        asked = False
        while held < last or (last and not asked):
            start, asked = min(held + 1, last), True
            text = port.call_raw("batch", index, start)
            batch = json.loads(text)
            if batch["schema"] not in schemas:
                schemas.add(batch["schema"])
                schema = port.call_raw("schema", index, batch["schema"])
                receiver.receive(sender, f"schema/{batch['schema']}", schema)
            answer = receiver.receive(sender, "records", text)
            if answer is None or receiver.counts["refused"]:
                raise InputError(f"{port.name}: its records came garbled. Pull again.")
            reach = max([it["seq"] for it in batch["records"]], default=last)
            held = min(json.loads(answer[1])["seq"], reach)
            done += len(batch["records"])
            progress(done)
        if last:
            port.call("acknowledge", index, held)
