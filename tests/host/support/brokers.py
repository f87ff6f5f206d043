"""The embedded broker and Mosquitto as the manual sets them up, and test clients for them."""

import socket
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from paho.mqtt.client import CallbackAPIVersion, Client

from interrow.auth.accounts import Accounts, read_accounts
from interrow.auth.acl import write_mosquitto_files
from interrow.auth.tls import server_context
from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import find_free_port, serve_broker
from tests.conftest import ROOT, eventually, mosquitto_with

SITE = "interrow/v1/north/"
A, B = SITE + "a/", SITE + "b/"


until = partial(eventually, seconds=10, pause=0.002)


class BlockingClient:
    """An MQTT client that waits for the broker's reply to each request."""

    def __init__(self, port, authority, name, password, client_id, will):
        self.received, self.replies, self.is_disconnected = [], [], False
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self.client.on_connect = lambda *args: self.replies.append(not args[3].is_failure)
        self.client.on_subscribe = lambda *args: self.replies.append(not args[3][0].is_failure)
        self.client.on_publish = self.client.on_unsubscribe = lambda *_: self.replies.append(True)
        self.client.on_message = lambda *args: self.received.append(
            (args[2].topic, args[2].payload)
        )
        self.client.on_disconnect = lambda *_: setattr(self, "is_disconnected", True)
        if authority:
            self.client.tls_set(authority)
        if name:
            self.client.username_pw_set(name, password or name + "-word")
        if will:
            self.client.will_set(will, b"will", 1, True)
        self.client.connect(LOOPBACK, port)
        self.client.loop_start()
        self.logged_in = self.wait_for_reply()

    def wait_for_reply(self):
        until(lambda: self.replies or self.is_disconnected)
        return bool(self.replies) and self.replies.pop()

    def subscribe(self, *topic_filters):
        return [
            self.client.subscribe(topic_filter) and self.wait_for_reply()
            for topic_filter in topic_filters
        ]

    def publish(self, topic, payload=b"x", retain=False):
        self.client.publish(topic, payload, 1, retain)
        return self.wait_for_reply()

    def topics_until(self, last):
        """Wait for a message on the topic `last`, and return the topics received so far.

        Brokers keep messages in order, so an earlier one that has not come by then was not
        delivered.
        """
        until(lambda: last in dict(self.received))
        return [topic for topic, _ in self.received]

    def drop_connection(self):
        self.client.socket().shutdown(socket.SHUT_RDWR)

    def disconnect(self):
        self.client.disconnect()
        self.client.loop_stop()


class RunningBroker:
    """A running broker, with ways to connect to it. `stack` closes the connections."""

    def __init__(self, stack, port, authority=None, refusals=None, endpoints=None):
        self.stack, self.port, self.authority = stack, port, authority
        self.refusals, self.endpoints = refusals, endpoints

    def join(self, name=None, password=None, client_id="", will=None):
        client = BlockingClient(self.port, self.authority, name, password, client_id, will)
        self.stack.callback(client.disconnect)
        return client

    def host(self):
        client = self.join("host")
        client.subscribe(SITE + "+/records", SITE + "+/status", SITE + "+/schema/+")
        return client

    def raw(self, data=b""):
        """Return a plain socket to the broker, after sending the data on it."""
        sock = self.stack.enter_context(socket.create_connection((LOOPBACK, self.port), 5))
        sock.sendall(data)
        return sock

    def assert_counted(self, **counts):
        """Check the refusals by reason, if this is the embedded broker, which counts them."""
        if self.refusals is not None:
            until(lambda: len(self.refusals) >= sum(counts.values()))
            assert Counter(self.refusals) == counts


def read_until_closed(sock):
    received = b""
    with suppress(ConnectionError):
        while data := sock.recv(65536):
            received += data
    return received


@contextmanager
def example_mosquitto(folder):
    """Run Mosquitto on loopback with the manual's example configuration."""
    write_mosquitto_files(read_accounts(folder / "credentials.json"), folder)
    port, text = find_free_port(), (ROOT / "docs/examples/mosquitto.conf").read_text()
    text = text.replace("/etc/mosquitto/interrow", str(folder))
    assert "listener 8883 0.0.0.0" in text
    text = text.replace("listener 8883 0.0.0.0", f"listener {port} {LOOPBACK}")
    with mosquitto_with(folder, text, port), ExitStack() as stack:
        yield RunningBroker(stack, port, str(folder / "authority.pem"))


@contextmanager
def service_broker(folder=None):
    """Run the service's embedded broker, with accounts and TLS if a folder of them is given."""
    refusals, accounts = [], folder and Accounts(folder / "credentials.json")
    tls = folder and server_context(folder / "server.pem", folder / "server.key")
    with (
        ExitStack() as stack,  # The clients are closed only after the broker.
        serve_broker(
            LOOPBACK, 0, accounts=accounts, tls=tls, on_refusal=refusals.append
        ) as endpoints,
    ):
        yield RunningBroker(
            stack, endpoints.port, folder and str(folder / "authority.pem"), refusals, endpoints
        )
