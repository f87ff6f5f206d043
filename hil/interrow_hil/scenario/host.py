"""The broker and the host of a scenario, which are stopped and restarted as its faults demand."""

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
    """Queue the host process's events, and then a last one with anything else that it printed."""
    printed = []
    for line in lines:
        if line.startswith("{"):
            events.put(json.loads(line))
        else:
            printed.append(line)
    events.put({"event": "gone", "text": "".join(printed[-20:])})


class ScenarioHost:
    """An embedded broker and a host process, in simulated time.

    A fault takes effect when the board next calls, because the board could not notice it sooner.
    `prelude` is Python code that the host runs first, with which tests plant bugs.
    """

    def __init__(
        self,
        store: Path,
        logger: LoggerName,
        faults: list[Fault],
        start: int,
        on_event: Callable[[Event], object],
        prelude: str = "",
    ) -> None:
        self._store, self._control = store, store.with_name("control.json")
        self._control.touch()
        self._logger, self._start, self._on_event, self._prelude = logger, start, on_event, prelude
        self._restarts = [fault for fault in faults if fault.kind == "broker_restart"]
        self._kills = [fault for fault in faults if fault.kind == "host_kill"]
        self._broker = ExitStack()
        self._process: subprocess.Popen[str] | None = None
        self._broker_returns_at = self._host_returns_at = self._now = start
        self._port: int | None = None
        self.broker_port: int | None = None  # while it is up

    def _wait_for_event(self, is_wanted: Callable[[Event], bool]) -> Event:
        while True:
            try:
                event = self._events.get(timeout=TIMEOUT_S)
            except queue.Empty:
                raise BenchError("The scenario's host has stopped answering.") from None
            if event["event"] == "gone":
                raise BenchError(f"The scenario's host has stopped:\n{event['text']}")
            if event["event"] == "ack":
                self._on_event(event | {"time": self._now})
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
        """Bring the broker and host to a Unix time, and return whether the broker has been down."""
        self._now, restarted = now, False
        while self._restarts and self._start + self._restarts[0].start <= now:
            fault, restarted = self._restarts.pop(0), True
            self._broker.close()
            self.broker_port, self._broker_returns_at = None, self._start + fault.end
            self._on_event({"event": "broker_restart", "time": self._start + fault.start})
        kill_is_due = bool(self._kills) and self._start + self._kills[0].start <= now
        with self._control.open("r+") as control:  # never emptied: the host may be reading it
            control.write(json.dumps({"now": now, "kill": kill_is_due}).ljust(_CONTROL_BYTES))
        will_subscribe = False
        if self.broker_port is None and now >= self._broker_returns_at:
            self.broker_port = self._broker.enter_context(embedded_broker(self._port)).port
            self._port, will_subscribe = self.broker_port, self._process is not None
        if self.broker_port and self._process is None and now >= self._host_returns_at:
            self._start_host()
            will_subscribe = True
        if will_subscribe:
            self._wait_for_event(lambda event: event["event"] == "subscribed")
        return restarted

    def wait_for_replies(self, payload: bytes) -> int:
        """Wait until the host has dealt with a message, and return how many it sent back."""
        if self._process is None:
            return 0
        crc = zlib.crc32(payload)
        event = self._wait_for_event(
            lambda event: event["event"] == "committing" or event.get("crc") == crc
        )
        if event["event"] == "handled":
            return int(event["answers"])
        self._kill_host()
        fault = self._kills.pop(0)
        self._host_returns_at = self._now + fault.end - fault.start
        self._on_event({"event": "host_kill", "time": self._now, "until": self._host_returns_at})
        return 0

    def close(self) -> None:
        """Kill the host and stop the broker, so that only what was committed is left to check."""
        self._kill_host()
        self._broker.close()
