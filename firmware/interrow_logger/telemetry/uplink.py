"""Sends the backlog until the host acknowledges it, and takes the host's few commands."""

import json
from collections.abc import Callable
from typing import Any, Final

from interrow_logger.clock import Clock
from interrow_logger.hints import Settings, Task
from interrow_logger.sampler import Sampler
from interrow_logger.storage.batches import BatchEncoder
from interrow_logger.storage.records import RecordStore
from interrow_logger.telemetry.connection import (
    Connection,
    LinkTimeoutError,
    deadline_in,
    has_passed,
)
from interrow_logger.telemetry.dns import resolve
from interrow_logger.telemetry.mqtt import TIMEOUT_MS, Client

_FIRST_BACK_OFF_S: Final = 5
_MAX_BACK_OFF_S: Final = 900
_IDLE_MS: Final = 3000
_COMMAND_WAIT_MS: Final = 2000
_STALE_TIME_S: Final = 10
_DECISION_WAIT_S: Final = 60


class Uplink:
    """The task that sends records, status and decisions to the broker, and reconnects on failure.

    `network` is an interface such as `wifi.Wifi`. It has `is_on`, `switch_off()`, and a generator
    `connect()` that returns a name server's address. `password` is the broker's.
    """

    def __init__(
        self,
        config: Settings,
        network: Any,
        password: str,
        clock: Clock,
        records: RecordStore,
        sampler: Sampler,
        status: Callable[[bool], Settings],
    ) -> None:
        self._settings = settings = config["link"]
        self._password = password
        self._clock = clock
        self._records = records
        self._sampler = sampler
        self._status = status
        self.network = network
        self._authority = b""
        if settings["tls"]:
            with open("authority.der", "rb") as file:
                self._authority = file.read()
        self._batches = BatchEncoder()
        self._label = 0
        self._ack: Settings = {}
        self._schema_sent = ""
        self._reported = (-1, -1)  # counts of records and clock steps at the last status
        self._readings_wanted = False
        self._back_off = _FIRST_BACK_OFF_S
        self.decider: Any = None
        self._decision_sent: Any = None  # its summary, which is small enough to keep
        self.failures = 0
        self.last_error = ""

    def _run_command(self, message: Settings) -> None:
        command, clock = message.get("command"), self._clock
        if command == "set_clock" and isinstance(message.get("time"), int):
            # An answer to a status names its uptime, so that delay on the way does no harm.
            uptime = message.get("uptime", clock.uptime())
            boot = self._records.boot
            if message.get("boot", boot) == boot and isinstance(uptime, int):
                age = clock.uptime() - uptime
                if 0 <= age <= _STALE_TIME_S:
                    clock.set(message["time"] + age)
        elif command == "resend" and isinstance(message.get("from"), int) and self._records.flash:
            journal = self._records.flash
            journal.acked = max(0, min(journal.acked, message["from"] - 1))
        elif command == "sample_now":
            self._sampler.sample_now()
            self._readings_wanted = True

    def _deliver(self, topic: bytes, payload: bytes, retained: bool) -> None:
        try:
            message = json.loads(payload)
        except (ValueError, RuntimeError):
            return
        if retained or not isinstance(message, dict):
            return  # a retained command would be obeyed again at every connection
        if topic.endswith(b"/command"):
            self._run_command(message)
        elif message.get("batch") == self._label and isinstance(message.get("seq"), int):
            self._ack = message

    def _send_batch(self, client: Client, journal: Any) -> Task:
        """Publish a journal's next batch, and wait for the host to acknowledge it."""
        topic, acked = self._settings["topic"], journal.acked
        self._label = self._label % 1000000 + 1
        text, schema, last = self._batches.encode(journal, acked + 1, self._label)
        if schema != self._schema_sent:
            yield from client.publish(topic + "schema/" + schema, journal.schema_text(schema), True)
            self._schema_sent = schema
        self._ack = {}
        yield from client.publish(topic + "records", text)
        deadline = deadline_in(TIMEOUT_MS)
        while self._ack.get("journal") != journal.identity:
            yield from client.receive(deadline)
        # Trust it no further than what was sent: a copied flash may reuse numbers the host holds.
        reached = max(0, min(self._ack["seq"], last))
        if journal.acked == acked:  # else a resend has been asked for meanwhile
            try:
                journal.acknowledge(reached)
            except OSError:
                self._records.flash_errors += 1
        if reached == acked:
            raise OSError("the host took nothing")
        self._back_off = _FIRST_BACK_OFF_S

    def _send_status(self, client: Client) -> Task:
        with_readings = self._readings_wanted and not self._sampler.pending_buses
        self._readings_wanted = self._readings_wanted and not with_readings
        self._reported = (self._records.appended, self._clock.jumps)
        status = self._status(with_readings)
        yield from client.publish(self._settings["topic"] + "status", json.dumps(status), True)

    def _has_decision(self) -> bool:
        decision = self.decider and self.decider.decision
        return bool(decision) and decision.summary is not self._decision_sent

    def _send_decision(self, client: Client) -> Task:
        decision = self.decider.decision
        yield from client.publish(self._settings["topic"] + "decision", decision.text, True)
        self._decision_sent = decision.summary
        self._reported = (-1, -1)

    def _listen(self, client: Client) -> Task:
        """Receive for a short while, so that the host has time to send a command."""
        deadline = deadline_in(_COMMAND_WAIT_MS)
        try:
            while True:
                yield from client.receive(deadline)
        except LinkTimeoutError:
            return

    def _next_task(self, client: Client) -> Task | None:
        """Return the most urgent task, or None if there is nothing to do."""
        if self._has_decision():
            return self._send_decision(client)
        for journal in self._records.journals():
            if journal.acked < journal.next_seq - 1:
                return self._send_batch(client, journal)
        has_changed = self._reported != (self._records.appended, self._clock.jumps)
        if has_changed or (self._readings_wanted and not self._sampler.pending_buses):
            return self._send_status(client)
        return client.ping() if has_passed(client.ping_due) else client.receive_nowait()

    def _run_session(self, connection: Connection, name_server: str) -> Task:
        """Log in and send what is waiting. Return afterwards only if "send_every" is set."""
        settings = self._settings
        address = yield from resolve(settings["host"], name_server)
        yield from connection.open(address, settings["port"], deadline_in(TIMEOUT_MS))
        if self._authority:
            from interrow_logger.telemetry.tls import make_context

            connection.start_tls(make_context(self._authority, self._clock), settings["host"])
        client = Client(connection, self._deliver)
        will = (settings["topic"] + "status", '{"online":false}')
        yield from client.connect(settings["client"], will, settings["username"], self._password)
        yield from client.subscribe(settings["topic"] + "ack")
        yield from client.subscribe(settings["topic"] + "command")
        self._schema_sent, self._decision_sent = "", None  # the broker may have forgotten them
        yield from self._send_status(client)
        if not self._clock.is_set:
            yield from self._listen(client)
        listened = False
        while True:
            task = self._next_task(client)
            if task:
                yield from task
                yield 1
            elif not settings["send_every"] or self._readings_wanted:
                yield _IDLE_MS
            elif not listened:
                listened = True
                yield from self._listen(client)
            else:
                yield from client.disconnect()
                return

    def run(self) -> Task:
        """Run sessions for ever, and wait longer after each failure in a row."""
        every = self._settings["send_every"]
        while True:
            connection, failures = None, self.failures
            try:
                name_server = yield from self.network.connect()
                connection = Connection()
                yield from self._run_session(connection, name_server)
                pause = every - (self._clock.now() - 30) % every  # just after a record is made
            except (OSError, ValueError, MemoryError, RuntimeError) as error:
                # These also cover a bad certificate or record, no heap for TLS and a failing radio.
                self.failures += 1
                self.last_error = repr(error)[:80]
                pause = self._back_off
                self._back_off = min(2 * pause, max(_MAX_BACK_OFF_S, every))
            if connection:
                connection.close()
            if every or pause > 60:
                self.network.switch_off()
            # A decision does not wait for the next send, unless the link is failing.
            while self.decider and failures == self.failures and pause > _DECISION_WAIT_S:
                yield _DECISION_WAIT_S * 1000
                pause = 0 if self._has_decision() else pause - _DECISION_WAIT_S
            yield pause * 1000
