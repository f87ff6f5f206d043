"""Both brokers as the manual sets them up, and clients that wait for their answers."""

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


class User:
    """paho, made to wait for each answer."""

    def __init__(self, port, authority, name, password, client_id, will):
        self.heard, self.answers, self.is_gone = [], [], False
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self.client.on_connect = lambda *it: self.answers.append(not it[3].is_failure)
        self.client.on_subscribe = lambda *it: self.answers.append(not it[3][0].is_failure)
        self.client.on_publish = self.client.on_unsubscribe = lambda *_: self.answers.append(True)
        self.client.on_message = lambda *it: self.heard.append((it[2].topic, it[2].payload))
        self.client.on_disconnect = lambda *_: setattr(self, "is_gone", True)
        if authority:
            self.client.tls_set(authority)
        if name:
            self.client.username_pw_set(name, password or name + "-word")
        if will:
            self.client.will_set(will, b"will", 1, True)
        self.client.connect(LOOPBACK, port)
        self.client.loop_start()
        self.is_in = self.answer()

    def answer(self):
        until(lambda: self.answers or self.is_gone)
        return bool(self.answers) and self.answers.pop()

    def subscribe(self, *wishes):
        return [self.client.subscribe(it) and self.answer() for it in wishes]

    def publish(self, topic, payload=b"x", retain=False):
        self.client.publish(topic, payload, 1, retain)
        return self.answer()

    def topics_until(self, last):
        """Brokers keep order, so what has not come by then was not delivered."""
        until(lambda: last in dict(self.heard))
        return [topic for topic, _ in self.heard]

    def break_off(self):
        self.client.socket().shutdown(socket.SHUT_RDWR)

    def leave(self):
        self.client.disconnect()
        self.client.loop_stop()


class Running:
    def __init__(self, stack, port, authority=None, refusals=None, served=None):
        self.stack, self.port, self.authority = stack, port, authority
        self.refusals, self.served = refusals, served

    def join(self, name=None, password=None, client_id="", will=None):
        user = User(self.port, self.authority, name, password, client_id, will)
        self.stack.callback(user.leave)
        return user

    def host(self):
        user = self.join("host")
        user.subscribe(SITE + "+/records", SITE + "+/status", SITE + "+/schema/+")
        return user

    def raw(self, data=b""):
        opened = self.stack.enter_context(socket.create_connection((LOOPBACK, self.port), 5))
        opened.sendall(data)
        return opened

    def assert_counted(self, **counts):
        if self.refusals is not None:
            until(lambda: len(self.refusals) >= sum(counts.values()))
            assert Counter(self.refusals) == counts


def read_to_the_end(opened):
    received = b""
    with suppress(ConnectionError):
        while data := opened.recv(65536):
            received += data
    return received


@contextmanager
def example_mosquitto(folder):
    write_mosquitto_files(read_accounts(folder / "credentials.json"), folder)
    port, text = find_free_port(), (ROOT / "docs/examples/mosquitto.conf").read_text()
    text = text.replace("/etc/mosquitto/interrow", str(folder))
    assert "listener 8883 0.0.0.0" in text
    text = text.replace("listener 8883 0.0.0.0", f"listener {port} {LOOPBACK}")
    with mosquitto_with(folder, text, port), ExitStack() as stack:
        yield Running(stack, port, str(folder / "authority.pem"))


@contextmanager
def guarded(folder=None):
    refusals, accounts = [], folder and Accounts(folder / "credentials.json")
    tls = folder and server_context(folder / "server.pem", folder / "server.key")
    with (
        ExitStack() as stack,  # its clients outlast the broker
        serve_broker(LOOPBACK, 0, accounts=accounts, tls=tls, on_refusal=refusals.append) as served,
    ):
        yield Running(
            stack, served.port, folder and str(folder / "authority.pem"), refusals, served
        )
