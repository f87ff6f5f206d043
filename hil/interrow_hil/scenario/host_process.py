"""The real ingest and store, as a process that can be killed, telling its parent what it does.

Its arguments are the store, the control file, the broker's port, the site and the logger.
"""

import json
import os
import sqlite3
import sys
import threading
import zlib
from contextlib import closing
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.client import connect_host_client
from interrow.site.loggers import BrokerAddress
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import Receiver


def _tell(event: str, **details: Any) -> None:
    sys.stdout.write(json.dumps({"event": event} | details) + "\n")  # whole, from either thread
    sys.stdout.flush()


def _tell_handled(message: MQTTMessage, answered: bool) -> None:
    if not message.retain:
        _tell("handled", crc=zlib.crc32(message.payload), answers=int(answered))


class KillableStore(Store):
    """When the control file says so, halts with records written but not yet committed."""

    def __init__(self, path: Path, control: Path) -> None:
        super().__init__(path)
        self._control = control
        self._holds_records = False
        self._database.set_trace_callback(self._before)

    def _before(self, statement: str) -> None:
        if statement == "COMMIT":
            if self._holds_records and json.loads(self._control.read_text())["kill"]:
                _tell("committing")
                threading.Event().wait()
            self._holds_records = False
        elif " INTO records " in statement[:40]:
            self._holds_records = True


class AckCheckingClient(Client):
    """Holds each acknowledgement up against what another reader can see in the store."""

    def __init__(self, store: Path) -> None:
        super().__init__(CallbackAPIVersion.VERSION2)
        self._reader = sqlite3.connect(store, check_same_thread=False)

    def publish(self, topic: str, payload: Any = None, *more: Any, **options: Any) -> Any:
        if topic.endswith("/ack"):
            ack = json.loads(payload)
            query = "SELECT max(acknowledged) FROM journals WHERE identity = ?"
            [(committed,)] = self._reader.execute(query, (ack["journal"],)).fetchall()
            _tell("ack", journal=ack["journal"], seq=ack["seq"], committed=committed or 0)
        return super().publish(topic, payload, *more, **options)

    def loop_start(self) -> Any:
        subscribed: Any = self.on_subscribe

        def on_subscribe(*arguments: Any) -> None:
            subscribed(*arguments)
            _tell("subscribed")

        self.on_subscribe = on_subscribe
        moment: Any = 0.02  # simulated time stands still while this waits
        self.reconnect_delay_set(moment, moment)
        return super().loop_start()


def _give_up(failure: threading.ExceptHookArgs) -> None:
    """A host that has lost a thread would only fall silent, and not say why."""
    threading.__excepthook__(failure)
    os._exit(1)


def main() -> None:
    threading.excepthook = _give_up
    path, control = Path(sys.argv[1]), Path(sys.argv[2])
    with closing(KillableStore(path, control)) as store:
        receiver = Receiver(store, lambda: json.loads(control.read_text())["now"])
        broker, logger = BrokerAddress(LOOPBACK, int(sys.argv[3])), LoggerName(*sys.argv[4:])
        with connect_host_client(
            broker, [logger], receiver, client=AckCheckingClient(path), on_handled=_tell_handled
        ):
            sys.stdin.read()
