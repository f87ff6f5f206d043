"""The real receiver and store, as a process that can be killed and that reports what it does.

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


def _emit(event: str, **details: Any) -> None:
    sys.stdout.write(json.dumps({"event": event} | details) + "\n")  # one write, from any thread
    sys.stdout.flush()


def _emit_handled(message: MQTTMessage, answered: bool) -> None:
    if not message.retain:
        _emit("handled", crc=zlib.crc32(message.payload), answers=int(answered))


class KillableStore(Store):
    """A store that halts just before it commits records, when the control file says so."""

    def __init__(self, path: Path, control: Path) -> None:
        super().__init__(path)
        self._control = control
        self._holds_records = False
        self._database.set_trace_callback(self._before_statement)

    def _before_statement(self, statement: str) -> None:
        if statement == "COMMIT":
            if self._holds_records and json.loads(self._control.read_text())["kill"]:
                _emit("committing")
                threading.Event().wait()
            self._holds_records = False
        elif " INTO records " in statement[:40]:
            self._holds_records = True


class AckCheckingClient(Client):
    """A client that reports each acknowledgement, with what another reader can see in the store."""

    def __init__(self, store: Path) -> None:
        super().__init__(CallbackAPIVersion.VERSION2)
        self._reader = sqlite3.connect(store, check_same_thread=False)

    def publish(self, topic: str, payload: Any = None, *arguments: Any, **options: Any) -> Any:
        if topic.endswith("/ack"):
            ack = json.loads(payload)
            query = "SELECT max(acknowledged) FROM journals WHERE identity = ?"
            [(committed,)] = self._reader.execute(query, (ack["journal"],)).fetchall()
            _emit("ack", journal=ack["journal"], seq=ack["seq"], committed=committed or 0)
        return super().publish(topic, payload, *arguments, **options)

    def loop_start(self) -> Any:
        """Start the network thread, reporting each subscription and reconnecting quickly."""
        host_on_subscribe: Any = self.on_subscribe

        def on_subscribe(*arguments: Any) -> None:
            host_on_subscribe(*arguments)
            _emit("subscribed")

        self.on_subscribe = on_subscribe
        delay_seconds: Any = 0.02  # simulated time stands still while this waits
        self.reconnect_delay_set(delay_seconds, delay_seconds)
        return super().loop_start()


def _exit_on_thread_error(failure: threading.ExceptHookArgs) -> None:
    """Print a thread's exception and exit, since the host would otherwise only fall silent."""
    threading.__excepthook__(failure)
    os._exit(1)


def main() -> None:
    """Receive and store a logger's records until standard input is closed."""
    threading.excepthook = _exit_on_thread_error
    path, control = Path(sys.argv[1]), Path(sys.argv[2])
    with closing(KillableStore(path, control)) as store:
        receiver = Receiver(store, lambda: json.loads(control.read_text())["now"])
        broker, logger = BrokerAddress(LOOPBACK, int(sys.argv[3])), LoggerName(*sys.argv[4:])
        with connect_host_client(
            broker, [logger], receiver, client=AckCheckingClient(path), on_handled=_emit_handled
        ):
            sys.stdin.read()
