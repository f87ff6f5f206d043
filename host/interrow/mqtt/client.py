"""The host's MQTT client, which receives loggers' messages and publishes the host's.

`connect_host_client` starts two threads. The network thread checks each message's sender, size and
rate, and puts it in an `IngestQueue`. The writer thread takes messages from the queue in groups,
stores each group in one commit, and only then sends the replies.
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
_OVERHEAD_BYTES = 1000  # the memory that a queued message takes besides its payload
_GROUP_BYTES = 500_000  # the size of the messages in one commit
_SUBSCRIBE_TIMEOUT_S = 10
# A broker may try every filter on every message, so beyond this many names a wildcard is used.
_MAX_NAMES_IN_FILTERS = 20

QueuedMessage = tuple[MQTTMessage, float]  # A message and the Unix time of its arrival.
HandledCallback = Callable[[MQTTMessage, bool], None]  # Takes a message and whether it got a reply.


def _parse_topic(message: MQTTMessage) -> tuple[LoggerName, str]:
    """Return the logger that sent a message, and the end of the message's topic."""
    _, _, site, logger, kind = message.topic.split("/", 4)
    return LoggerName(site, logger), kind


def store_and_reply(
    client: Client, receiver: Receiver, group: Sequence[QueuedMessage]
) -> list[Reply | None]:
    """Store a group of messages in one commit, and then publish and return the replies.

    If the store fails, nothing is acknowledged, so the loggers keep their records.
    """
    messages = [
        ReceivedMessage(*_parse_topic(message), bytes(message.payload), message.retain, received_at)
        for message, received_at in group
    ]
    was_failing = bool(receiver.store_error)
    try:
        replies = receiver.receive_all(messages)
    except sqlite3.Error as error:
        if not was_failing:
            warning = f"Warning: the store failed, so loggers keep their records: {error}."
            print(warning, file=sys.stderr)
        return [None] * len(group)
    for message, reply in zip(messages, replies, strict=True):
        if reply:
            client.publish(logger_topic_prefix(*message.sender) + reply[0], reply[1])
    return replies


def _queued_size(message: MQTTMessage) -> int:
    return len(message.payload) + _OVERHEAD_BYTES


class IngestQueue:
    """The queue of messages between the network thread and the thread that writes the store.

    A message that is refused here is never acknowledged, so its logger sends it again.
    """

    def __init__(
        self, receiver: Receiver, loggers: Collection[LoggerName], rate_limited: bool
    ) -> None:
        self._receiver, self._rate_limited = receiver, rate_limited
        self._buckets = {
            name: (
                TokenBucket(limits.MESSAGES_PER_SECOND, limits.MESSAGE_BURST),
                TokenBucket(limits.BYTES_PER_SECOND, limits.BYTE_BURST),
            )
            for name in loggers
        }
        self._waiting: deque[QueuedMessage] = deque()
        self._queued_bytes = 0
        self._is_closed = False
        self._changed = threading.Condition()

    def _refusal_reason(self, message: MQTTMessage) -> str | None:
        try:
            message_bucket, byte_bucket = self._buckets[_parse_topic(message)[0]]
        except (KeyError, ValueError):
            return "unknown_logger"
        if len(message.payload) > MAX_MESSAGE_BYTES:
            return "oversized"
        if self._rate_limited and not (
            message_bucket.consume() and byte_bucket.consume(len(message.payload))
        ):
            return "too_frequent"
        return "busy" if self._queued_bytes > MAX_QUEUED_BYTES else None

    def enqueue(self, message: MQTTMessage) -> None:
        """Queue a message to be stored, or count it as refused."""
        if not message.payload:
            return  # An empty payload only clears a retained message.
        if reason := self._refusal_reason(message):
            self._receiver.count_refusal(reason)
            return
        with self._changed:
            if not self._is_closed:
                self._waiting.append((message, self._receiver.now()))
                self._queued_bytes += _queued_size(message)
                self._changed.notify()

    def _next_group(self) -> list[QueuedMessage]:
        """Wait for messages, and return those for one commit, or none once closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            group, size = [], 0
            while self._waiting and size < _GROUP_BYTES:
                group.append(self._waiting.popleft())
                size += _queued_size(group[-1][0])
            self._queued_bytes -= size
        return group

    def run(self, client: Client, on_handled: HandledCallback | None) -> None:
        """Store the queued messages and reply to them, until the queue is closed and empty."""
        while group := self._next_group():
            replies = store_and_reply(client, self._receiver, group)
            for (message, _), reply in zip(group, replies, strict=True):
                if on_handled:
                    on_handled(message, reply is not None)

    def close(self) -> None:
        """Stop accepting messages, so that `run` returns once it has stored those that wait."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()


def _topic_filters(loggers: list[LoggerName]) -> list[str]:
    """Return the topic filters that cover the loggers' schemas, records and statuses."""
    names = loggers or [LoggerName("+", "+")]
    if len(names) > _MAX_NAMES_IN_FILTERS:
        names = [LoggerName(site, "+") for site in dict.fromkeys(name.site for name in names)]
    if len(names) > _MAX_NAMES_IN_FILTERS:
        names = [LoggerName("+", "+")]
    return [
        logger_topic_prefix(*name) + suffix
        for name in names
        for suffix in ("schema/+", "records", "status")
    ]


class HostClient:
    """The host's connection to a broker, which subscribes again whenever it reconnects."""

    def __init__(self, client: Client, filters: list[str], ingest_queue: IngestQueue) -> None:
        self._client, self._topic_filters = client, filters
        self._retained: dict[str, str] = {}
        self._retained_lock = threading.Lock()
        self._answered = threading.Event()
        self._refusal = ""
        self.writer_thread: threading.Thread | None = None
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = lambda _, __, message: ingest_queue.enqueue(message)
        client.on_socket_open = lambda _, __, sock: sock.setsockopt(  # type: ignore[attr-defined]
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.reconnect_delay_set(1, 30)

    @property
    def is_connected(self) -> bool:
        """Whether the client is connected, and the broker has refused neither login nor topics."""
        return self._client.is_connected() and not self._refusal

    def _on_connect(self, client: Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self._refusal = f"{reason}. Set INTERROW_HOST_USER and INTERROW_HOST_PASSWORD."
            self._answered.set()
            return
        client.subscribe([(topic_filter, 0) for topic_filter in self._topic_filters])
        with self._retained_lock:  # The broker may have lost the retained messages.
            for topic, text in self._retained.items():
                client.publish(topic, text, retain=True)

    def _on_subscribe(self, _: Client, __: Any, ___: Any, reasons: list[Any], ____: Any) -> None:
        denied = [
            topic_filter
            for topic_filter, reason in zip(self._topic_filters, reasons, strict=False)
            if reason.is_failure
        ]
        self._refusal = f"no access to {denied[0]}. Allow it in the access list." if denied else ""
        self._answered.set()

    def wait_until_subscribed(self, broker_label: str) -> None:
        """Wait for the first subscription, and raise InputError if it is refused or unanswered.

        `broker_label` names the broker in the error message.
        """
        if not self._answered.wait(_SUBSCRIBE_TIMEOUT_S):
            raise InputError(f"No MQTT answer from {broker_label}. Check the port.")
        if self._refusal:
            raise InputError(f"Refused by {broker_label}: {self._refusal}")

    def publish_retained(self, topic: str, text: str) -> None:
        """Publish a retained message if its text has changed, and again after each reconnection."""
        with self._retained_lock:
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
    """Connect to a broker, and pass the loggers' messages to the receiver in the background.

    The client is yielded once its first subscription is accepted, and it reconnects as needed.
    Without a `login`, it uses INTERROW_HOST_USER and INTERROW_HOST_PASSWORD if they are set. Rates
    are limited only on request, because a simulated logger sends far faster than a real one.
    """
    client = client or Client(CallbackAPIVersion.VERSION2)
    ingest_queue = IngestQueue(receiver, loggers, rate_limited)
    host_client = HostClient(client, _topic_filters(loggers), ingest_queue)
    if account := login or _login_from_environment():
        client.username_pw_set(*account)
    broker_label = f"the broker at {broker.host}:{broker.port}"
    try:
        if broker.tls:
            client.tls_set(str(ca_certificate) if ca_certificate else None)
        client.connect(broker.host, broker.port)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot reach {broker_label}: {error}. Check that it is running."
        ) from None
    host_client.writer_thread = threading.Thread(
        target=ingest_queue.run, args=(client, on_handled), daemon=True
    )
    client.loop_start()
    host_client.writer_thread.start()
    try:
        host_client.wait_until_subscribed(broker_label)
        yield host_client
    finally:
        ingest_queue.close()
        host_client.writer_thread.join()
        client.disconnect()
        client.loop_stop()
