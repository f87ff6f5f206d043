"""Joins a broker, hands its sites' messages to a receiver, and publishes the host's.

The queue between the network and the store, and who may join it.
"""

import os
import socket
import sqlite3
import sys
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from interrow.errors import InputError
from interrow.mqtt import limits
from interrow.mqtt.limits import TokenBucket
from interrow.protocol import MAX_MESSAGE_BYTES, logger_topic_prefix
from interrow.site.loggers import BrokerAddress
from interrow.store.database import LoggerName
from interrow.store.receiver import ReceivedMessage, Receiver, Reply

MAX_QUEUED_BYTES = 32_000_000
_OVERHEAD_BYTES = 1000  # what a waiting message costs besides its payload
_GROUP_BYTES = 500_000  # in one commit

QueuedMessage = tuple[MQTTMessage, float]  # with its Unix time
HandledCallback = Callable[[MQTTMessage, bool], None]  # is told whether the message was answered


def _address(message: MQTTMessage) -> tuple[LoggerName, str]:
    _, _, site, logger, kind = message.topic.split("/", 4)
    return LoggerName(site, logger), kind


def store_and_reply(
    client: Client, receiver: Receiver, group: Sequence[QueuedMessage]
) -> list[Reply | None]:
    """Answer only once all are committed."""
    messages = [
        ReceivedMessage(*_address(it), bytes(it.payload), it.retain, when) for it, when in group
    ]
    was_failing = bool(receiver.store_error)
    try:
        answers = receiver.receive_all(messages)
    except sqlite3.Error as error:
        if not was_failing:
            warning = f"Warning: the store failed, so loggers keep their records: {error}."
            print(warning, file=sys.stderr)
        return [None] * len(group)
    for message, answer in zip(messages, answers, strict=True):
        if answer:
            client.publish(logger_topic_prefix(*message.sender) + answer[0], answer[1])
    return answers


def _weight(message: MQTTMessage) -> int:
    return len(message.payload) + _OVERHEAD_BYTES


class IngestQueue:
    """What is refused here is never acknowledged, so a logger sends it again."""

    def __init__(
        self, receiver: Receiver, loggers: Collection[LoggerName], rate_limited: bool
    ) -> None:
        self._receiver, self._limits_rates = receiver, rate_limited
        self._allowances = {
            name: (
                TokenBucket(limits.MESSAGES_PER_SECOND, limits.MESSAGE_BURST),
                TokenBucket(limits.BYTES_PER_SECOND, limits.BYTE_BURST),
            )
            for name in loggers
        }
        self._waiting: deque[QueuedMessage] = deque()
        self._bytes = 0
        self._is_closed = False
        self._changed = threading.Condition()

    def _objection(self, message: MQTTMessage) -> str | None:
        try:
            messages, volume = self._allowances[_address(message)[0]]
        except (KeyError, ValueError):
            return "unknown_logger"
        if len(message.payload) > MAX_MESSAGE_BYTES:
            return "oversized"
        if self._limits_rates and not (messages.consume() and volume.consume(len(message.payload))):
            return "too_frequent"
        return "busy" if self._bytes > MAX_QUEUED_BYTES else None

    def enqueue(self, message: MQTTMessage) -> None:
        if not message.payload:
            return  # someone has cleared a retained message
        if reason := self._objection(message):
            self._receiver.count_refusal(reason)
            return
        with self._changed:
            if not self._is_closed:
                self._waiting.append((message, self._receiver.now()))
                self._bytes += _weight(message)
                self._changed.notify()

    def _next_group(self) -> list[QueuedMessage]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            group, size = [], 0
            while self._waiting and size < _GROUP_BYTES:
                group.append(self._waiting.popleft())
                size += _weight(group[-1][0])
            self._bytes -= size
        return group

    def run(self, client: Client, on_handled: HandledCallback | None) -> None:
        """Until closed, and then until none waits."""
        while group := self._next_group():
            answers = store_and_reply(client, self._receiver, group)
            for (message, _), answer in zip(group, answers, strict=True):
                if on_handled:
                    on_handled(message, answer is not None)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()


_PATIENCE_S = 10
_MOST_NAMED = 20  # a broker may try every filter on every message, so many become a wildcard


def _filters(loggers: list[LoggerName]) -> list[str]:
    names = loggers or [LoggerName("+", "+")]
    if len(names) > _MOST_NAMED:
        names = [LoggerName(site, "+") for site in dict.fromkeys(it.site for it in names)]
    if len(names) > _MOST_NAMED:
        names = [LoggerName("+", "+")]
    return [
        logger_topic_prefix(*name) + kind
        for name in names
        for kind in ("schema/+", "records", "status")
    ]


class HostClient:
    """The host's connection to a broker."""

    def __init__(self, client: Client, filters: list[str], intake: IngestQueue) -> None:
        self._client, self._filters = client, filters
        self._retained: dict[str, str] = {}
        self._publishing = threading.Lock()
        self._answered = threading.Event()
        self._refusal = ""
        self.writer_thread: threading.Thread | None = None
        client.on_connect, client.on_subscribe = self._subscribe, self._subscribed
        client.on_message = lambda _, __, message: intake.enqueue(message)
        client.on_socket_open = lambda _, __, opened: opened.setsockopt(  # type: ignore[attr-defined]
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.reconnect_delay_set(1, 30)

    @property
    def is_connected(self) -> bool:
        return self._client.is_connected() and not self._refusal

    def _subscribe(self, client: Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self._refusal = f"{reason}. Set INTERROW_HOST_USER and INTERROW_HOST_PASSWORD."
            self._answered.set()
            return
        client.subscribe([(it, 0) for it in self._filters])
        with self._publishing:  # the broker may have forgotten them
            for topic, text in self._retained.items():
                client.publish(topic, text, retain=True)

    def _subscribed(self, _: Client, __: Any, ___: Any, reasons: list[Any], ____: Any) -> None:
        denied = [it for it, said in zip(self._filters, reasons, strict=False) if said.is_failure]
        self._refusal = f"no access to {denied[0]}. Allow it in the access list." if denied else ""
        self._answered.set()

    def wait_until_subscribed(self, broker_label: str) -> None:
        if not self._answered.wait(_PATIENCE_S):
            raise InputError(f"No MQTT answer from {broker_label}. Check the port.")
        if self._refusal:
            raise InputError(f"Refused by {broker_label}: {self._refusal}")

    def publish_retained(self, topic: str, text: str) -> None:
        """Publish it if it is new, and again at each connection."""
        with self._publishing:
            if self._retained.get(topic) != text:
                self._retained[topic] = text
                self._client.publish(topic, text, retain=True)


def _login_from_environment() -> tuple[str, str | None] | None:
    user = os.environ.get("INTERROW_HOST_USER")
    return (user, os.environ.get("INTERROW_HOST_PASSWORD")) if user else None


@contextmanager
def connect_host_client(
    broker: BrokerAddress,
    loggers: list[LoggerName],
    receiver: Receiver,
    ca_certificate: Path | None = None,
    *,
    login: tuple[str, str] | None = None,
    rate_limited: bool = False,
    client: Client | None = None,
    on_handled: HandledCallback | None = None,
) -> Iterator[HostClient]:
    """Receive in the background, reconnecting as needed, once the first subscription has held.

    A simulated logger outruns any real one, so rates are limited only on request.
    """
    client = client or Client(CallbackAPIVersion.VERSION2)
    intake = IngestQueue(receiver, loggers, rate_limited)
    link = HostClient(client, _filters(loggers), intake)
    if account := login or _login_from_environment():
        client.username_pw_set(*account)
    place = f"the broker at {broker.host}:{broker.port}"
    try:
        if broker.tls:
            client.tls_set(str(ca_certificate) if ca_certificate else None)
        client.connect(broker.host, broker.port)
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot reach {place}: {error}. Check that it is running.") from None
    link.writer_thread = threading.Thread(target=intake.run, args=(client, on_handled), daemon=True)
    client.loop_start()
    link.writer_thread.start()
    try:
        link.wait_until_subscribed(place)
        yield link
    finally:
        intake.close()
        link.writer_thread.join()
        client.disconnect()
        client.loop_stop()
