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
from interrow_logger.telemetry.wifi import Wifi

_FIRST_BACK_OFF_S: Final = 5
_LONGEST_BACK_OFF_S: Final = 900
_IDLE_MS: Final = 3000
_COMMAND_WAIT_MS: Final = 2000
_STALE_TIME_S: Final = 10
_DECISION_WAIT_S: Final = 60


class Uplink:
    def __init__(
        self,
        config: Settings,
        secrets: Settings,
        clock: Clock,
        records: RecordStore,
        sampler: Sampler,
        status: Callable[[bool], Settings],
    ) -> None:
        self._link = link = config["link"]
        self._password = secrets.get("mqtt", "")
        self._clock = clock
        self._records = records
        self._sampler = sampler
        self._status = status
        self.wifi = Wifi(link["wifi"], secrets.get("wifi", ""))
        self._authority = b""
        if link["tls"]:
            with open("authority.der", "rb") as file:
                self._authority = file.read()
        self._batches = BatchEncoder()
        self._label = 0
        self._ack: Settings = {}
        self._schema_sent = ""
        self._reported = (-1, -1)
        self._readings_wanted = False
        self._back_off = _FIRST_BACK_OFF_S
        self.decider: Any = None
        self._decision_sent: Any = None  # its brief, which is small enough to keep
        self.failures = 0
        self.last_error = ""

    def _obey(self, order: Settings) -> None:
        command, clock = order.get("command"), self._clock
        if command == "set_clock" and isinstance(order.get("time"), int):
            # An answer to a status names its uptime, so that delay on the way does no harm.
            uptime = order.get("uptime", clock.uptime())
            if order.get("boot", self._records.boot) == self._records.boot and isinstance(
                uptime, int
            ):
                age = clock.uptime() - uptime
                if 0 <= age <= _STALE_TIME_S:
                    clock.set(order["time"] + age)
        elif command == "resend" and isinstance(order.get("from"), int) and self._records.flash:
            journal = self._records.flash
            journal.acked = max(0, min(journal.acked, order["from"] - 1))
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
            self._obey(message)
        elif message.get("batch") == self._label and isinstance(message.get("seq"), int):
            self._ack = message

    def _send_batch(self, client: Client, journal: Any) -> Task:
        topic, held = self._link["topic"], journal.acked
        self._label = self._label % 1000000 + 1
        text, schema, last = self._batches.encode(journal, held + 1, self._label)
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
        if journal.acked == held:  # else a resend has been asked for meanwhile
            try:
                journal.acknowledge(reached)
            except OSError:
                self._records.flash_errors += 1
        if reached == held:
            raise OSError("the host took nothing")
        self._back_off = _FIRST_BACK_OFF_S

    def _report(self, client: Client) -> Task:
        with_readings = self._readings_wanted and not self._sampler.pending_buses
        self._readings_wanted = self._readings_wanted and not with_readings
        self._reported = (self._records.appended, self._clock.steps)
        status = self._status(with_readings)
        yield from client.publish(self._link["topic"] + "status", json.dumps(status), True)

    def _has_decision(self) -> bool:
        notice = self.decider and self.decider.decision
        return bool(notice) and notice.summary is not self._decision_sent

    def _send_decision(self, client: Client) -> Task:
        notice = self.decider.decision
        yield from client.publish(self._link["topic"] + "decision", notice.text, True)
        self._decision_sent = notice.summary
        self._reported = (-1, -1)

    def _listen(self, client: Client) -> Task:
        deadline = deadline_in(_COMMAND_WAIT_MS)
        try:
            while True:
                yield from client.receive(deadline)
        except LinkTimeoutError:
            return

    def _work(self, client: Client) -> Task | None:
        """The next thing to do, if there is any."""
        if self._has_decision():
            return self._send_decision(client)
        for journal in self._records.journals():
            if journal.acked < journal.next_seq - 1:
                return self._send_batch(client, journal)
        news = self._reported != (self._records.appended, self._clock.steps)
        if news or (self._readings_wanted and not self._sampler.pending_buses):
            return self._report(client)
        return client.ping() if has_passed(client.ping_due) else client.receive_nowait()

    def _converse(self, connection: Connection, name_server: str) -> Task:
        link = self._link
        address = yield from resolve(link["host"], name_server)
        yield from connection.open(address, link["port"], deadline_in(TIMEOUT_MS))
        if self._authority:
            from interrow_logger.telemetry.tls import make_context

            connection.start_tls(make_context(self._authority, self._clock), link["host"])
        client = Client(connection, self._deliver)
        will = (link["topic"] + "status", '{"online":false}')
        yield from client.connect(link["client"], will, link["username"], self._password)
        yield from client.subscribe(link["topic"] + "ack")
        yield from client.subscribe(link["topic"] + "command")
        self._schema_sent, self._decision_sent = "", None  # the broker may have forgotten them
        yield from self._report(client)
        if not self._clock.is_set:
            yield from self._listen(client)
        listened = False
        while True:
            work = self._work(client)
            if work:
                yield from work
                yield 1
            elif not link["send_every"] or self._readings_wanted:
                yield _IDLE_MS
            elif not listened:
                listened = True
                yield from self._listen(client)
            else:
                yield from client.disconnect()
                return

    def run(self) -> Task:
        every = self._link["send_every"]
        while True:
            connection, failures = None, self.failures
            try:
                name_server = yield from self.wifi.connect()
                connection = Connection()
                yield from self._converse(connection, name_server)
                pause = every - (self._clock.now() - 30) % every  # just after a record is made
            except (OSError, ValueError, MemoryError, RuntimeError) as error:
                # Also a bad certificate, a damaged record, no room for TLS, a failing radio.
                self.failures += 1
                self.last_error = repr(error)[:80]
                pause = self._back_off
                self._back_off = min(2 * pause, max(_LONGEST_BACK_OFF_S, every))
            if connection:
                connection.close()
            if every or pause > 60:
                self.wifi.switch_off()
            # A decision does not wait for the next send, unless the link is failing.
            while self.decider and failures == self.failures and pause > _DECISION_WAIT_S:
                yield _DECISION_WAIT_S * 1000
                pause = 0 if self._has_decision() else pause - _DECISION_WAIT_S
            yield pause * 1000
