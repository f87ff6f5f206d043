"""The broker and the host of a scenario, which stop and start on cue."""

import json
import queue
import subprocess
import sys
import threading
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from interrow.mqtt.broker import embedded_broker
from interrow.store.database import LoggerName
from interrow_hil.scenario.faults import Fault
from interrow_hil.virtual_board import BenchError, Event

TIMEOUT_S = 60  # of real time; only a broken bench ever uses it up
_CONTROL_BYTES = 64


def _read_events(lines: Iterable[str], events: "queue.Queue[Event]") -> None:
    printed = []
    for line in lines:
        if line.startswith("{"):
            events.put(json.loads(line))
        else:
            printed.append(line)
    events.put({"event": "gone", "text": "".join(printed[-20:])})


class ScenarioHost:
    """Faults take effect when the board next calls, which is the first that it could know."""

    def __init__(
        self,
        store: Path,
        logger: LoggerName,
        faults: list[Fault],
        start: int,
        on_event: Callable[[Event], object],
        prelude: str = "",
    ) -> None:
        """`prelude` is Python that the host runs first, for tests to plant a bug with."""
        self._store, self._control = store, store.with_name("control.json")
        self._control.touch()
        self._logger, self._start, self._tell, self._prelude = logger, start, on_event, prelude
        self._restarts = [it for it in faults if it.kind == "broker_restart"]
        self._kills = [it for it in faults if it.kind == "host_kill"]
        self._broker = ExitStack()
        self._process: subprocess.Popen[str] | None = None
        self._broker_back = self._host_back = self._now = start
        self._port: int | None = None
        self.broker_port: int | None = None  # while it is up

    def _await(self, is_wanted: Callable[[Event], bool]) -> Event:
        while True:
            try:
                event = self._events.get(timeout=TIMEOUT_S)
            except queue.Empty:
                raise BenchError("The scenario's host has stopped answering.") from None
            if event["event"] == "gone":
                raise BenchError(f"The scenario's host has stopped:\n{event['text']}")
            if event["event"] == "ack":
                self._tell(event | {"time": self._now})
            if is_wanted(event):
                return event

    def _start_host(self) -> None:
        program = f"{self._prelude}\nfrom interrow_hil.scenario.host_process import main\nmain()"
        arguments = [self._store, self._control, str(self._port), *self._logger]
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", program, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._events: queue.Queue[Event] = queue.Queue()
        self._reader = threading.Thread(
            target=_read_events, args=(process.stdout, self._events), daemon=True
        )
        self._reader.start()
        self._process = process

    def _kill_host(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()
                self._reader.join()
        self._process = None

    def advance_to(self, now: int) -> bool:
        """Bring both to this time. Return whether the broker has been down meanwhile."""
        self._now, restarted = now, False
        while self._restarts and self._start + self._restarts[0].start <= now:
            fault, restarted = self._restarts.pop(0), True
            self._broker.close()
            self.broker_port, self._broker_back = None, self._start + fault.end
            self._tell({"event": "broker_restart", "time": self._start + fault.start})
        doomed = bool(self._kills) and self._start + self._kills[0].start <= now
        with self._control.open("r+") as control:  # never emptied: the host may be reading it
            control.write(json.dumps({"now": now, "kill": doomed}).ljust(_CONTROL_BYTES))
        joins = False
        if self.broker_port is None and now >= self._broker_back:
            self.broker_port = self._broker.enter_context(embedded_broker(self._port)).port
            self._port, joins = self.broker_port, self._process is not None
        if self.broker_port and self._process is None and now >= self._host_back:
            self._start_host()
            joins = True
        if joins:
            self._await(lambda event: event["event"] == "subscribed")
        return restarted

    def wait_for_replies(self, payload: bytes) -> int:
        """Wait until the host has dealt with a message, and return how many it sent back."""
        if self._process is None:
            return 0
        crc = zlib.crc32(payload)
        event = self._await(lambda it: it["event"] == "committing" or it.get("crc") == crc)
        if event["event"] == "handled":
            return int(event["answers"])
        self._kill_host()
        fault = self._kills.pop(0)
        self._host_back = self._now + fault.end - fault.start
        self._tell({"event": "host_kill", "time": self._now, "until": self._host_back})
        return 0

    def close(self) -> None:
        """By force, so that only what was committed is left to judge."""
        self._kill_host()
        self._broker.close()
