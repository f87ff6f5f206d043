"""Tests of what only the embedded broker has: its internal port, limits and timeouts."""

import random
import socket
import time
from contextlib import suppress

import pytest

from interrow.auth import enrolment
from interrow.auth.accounts import Accounts, edit_accounts
from interrow.errors import InputError
from interrow.mqtt import connection, listener
from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import serve_broker
from interrow.mqtt.limits import MESSAGE_BURST
from interrow.mqtt.packets import Will, encode_anonymous_connect, encode_field, encode_packet
from interrow.protocol import MAX_MESSAGE_BYTES
from tests.conftest import is_up
from tests.host.support.brokers import A, B, RunningBroker, read_until_closed, service_broker, until

PING = b"\xc0\0"


@pytest.fixture
def embedded(folder):
    with service_broker(folder) as running:
        yield running


@pytest.fixture
def open_broker():
    with service_broker() as running:
        yield running


def test_the_internal_port_is_for_the_service_alone(embedded):
    internal = RunningBroker(embedded.stack, embedded.endpoints.internal.port)
    assert internal.join(*embedded.endpoints.login).logged_in
    assert not internal.join().logged_in and not internal.join("host").logged_in
    assert not embedded.join(*embedded.endpoints.login).logged_in


def test_a_renewed_or_removed_account_is_disconnected(embedded, folder):
    a, b, host = embedded.join("a"), embedded.join("b"), embedded.host()
    with edit_accounts(folder / "credentials.json") as accounts:
        password = enrolment.renew_password(accounts, "a")
        enrolment.remove_account(accounts, "b")
    until(lambda: a.is_disconnected and b.is_disconnected)
    assert not embedded.join("a").logged_in and not embedded.join("b").logged_in
    assert embedded.join("a", password).publish(A + "records") and host.topics_until(A + "records")


def test_a_logger_is_held_to_its_share_of_connections_and_retained_messages(embedded):
    embedded.join("b").publish(B + "schema/0", retain=True)
    first, second, a = (embedded.join("a") for _ in range(3))
    for number in range(40):
        a.publish(f"{A}schema/{number}", retain=True)
    a.publish(A + "schema/39", b"", retain=True)
    until(lambda: first.is_disconnected)
    host = embedded.host()
    second.publish(A + "records")
    retained = [B + "schema/0", *(f"{A}schema/{number}" for number in range(8, 39)), A + "records"]
    assert host.topics_until(A + "records") == retained


def test_messages_sent_just_before_leaving_arrive_in_order_with_no_will(open_broker):
    reader = open_broker.join()
    reader.subscribe("x/+", "x/#", "y")
    reader.client.unsubscribe("y"), reader.wait_for_reply()
    topics = [f"x/{number}" for number in range(50)]
    messages = b"".join(
        encode_packet(0x30, encode_field(topic.encode())) for topic in ["y", *topics]
    )
    connect = encode_anonymous_connect("c", Will("x/will", b"", False))
    for data in (connect + b"\xe0\0", connect + messages + b"\xe0\0"):
        read_until_closed(open_broker.raw(data))
    open_broker.raw(connect).shutdown(socket.SHUT_WR)
    assert reader.topics_until("x/will") == [*topics, "x/will"]


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"\x30\xff\xff\xff\x7f", "oversized"),
        (encode_packet(0x30, encode_field(b"x") + bytes(MAX_MESSAGE_BYTES + 1)), "oversized"),
        (encode_packet(0x30, encode_field(b"x/#")), "topic"),
        (encode_packet(0x30, encode_field(b"x/" * 30)), "topic"),
        (encode_packet(0x30, encode_field(b"\xff")), "malformed"),
        (encode_packet(0x30, b"\0\x09x"), "malformed"),
        (encode_packet(0x34, encode_field(b"x") + b"\0\1"), "malformed"),
        (encode_packet(0x82, b"\0\1"), "malformed"),
        (encode_anonymous_connect("again", None), "malformed"),
        (PING * 2 * MESSAGE_BURST, "too_frequent"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[:4].hex(),
)
def test_limits_hold_without_accounts(open_broker, data, reason):
    read_until_closed(open_broker.raw(encode_anonymous_connect("c", None) + data))
    open_broker.assert_counted(**{reason: 1})
    assert open_broker.join().publish("x")


def test_no_damaged_packet_leaves_a_connection_hanging(open_broker):
    rng = random.Random(1)
    intact = encode_anonymous_connect("c", Will("w", b"x", True)) + b"".join(
        [
            encode_packet(0x82, b"\0\1" + encode_field(b"x/+") + b"\1"),
            encode_packet(0x33, encode_field(b"x/y") + b"\0\2z") * 2,
            encode_packet(0xA2, b"\0\3" + encode_field(b"x/+")),
            PING,
        ]
    )
    for _ in range(400):
        data = bytearray(intact)
        data[rng.randrange(len(data))] = rng.choice([*b"\0\1\2#+$/", rng.randrange(256)])
        with open_broker.raw(data) as sock, suppress(ConnectionError):
            with suppress(OSError):
                sock.shutdown(socket.SHUT_WR)
            read_until_closed(sock)
    assert open_broker.join(client_id="c").publish("x")


def test_stalled_logins_and_packets_time_out(open_broker, monkeypatch):
    monkeypatch.setattr(listener, "LOGIN_TIMEOUT_S", 0.3)
    monkeypatch.setattr(connection, "PACKET_TIMEOUT_S", 0.3)
    idle_client, connect = open_broker.join(), encode_anonymous_connect("", None)
    # This CONNECT asks for a keep-alive of 1 s.
    brief = encode_packet(0x10, encode_field(b"MQTT") + b"\4\2\0\1" + encode_field(b""))
    for sock in [
        open_broker.raw(data) for data in (b"", connect[:5], connect + b"\x30\x09", brief)
    ]:
        read_until_closed(sock)
    assert idle_client.publish("x")


def test_many_pending_logins_keep_nobody_out(open_broker, monkeypatch):
    monkeypatch.setattr(listener, "MAX_PENDING_LOGINS", 5)
    crowd = [open_broker.raw() for _ in range(8)]
    assert read_until_closed(crowd[0]) == b"" and open_broker.join().logged_in


def test_a_reader_that_stalls_holds_up_neither_others_nor_the_stop():
    with service_broker() as running:
        stalled = running.raw(
            encode_anonymous_connect("c", None)
            + encode_packet(0x82, b"\0\1" + encode_field(b"x") + b"\0")
        )
        writer, _ = running.join(), running.raw()
        assert all(writer.publish("x", bytes(MAX_MESSAGE_BYTES)) for _ in range(120))
        stalled.sendall(b"\x30\x09")
        started = time.monotonic()
    assert time.monotonic() - started < 2 and not is_up(running.port)


def test_unusable_addresses_and_ports_are_refused(open_broker, folder):
    accounts = Accounts(folder / "credentials.json")
    for host, port, case_accounts, message in [
        (LOOPBACK, open_broker.port, None, "in use.*--broker-port"),
        (LOOPBACK, 70000, None, "--broker-port"),
        ("0.0.0.0", 0, None, "needs --credentials"),
        ("192.0.2.1", 0, accounts, "not an address of this machine.*--listen"),
    ]:
        with (
            pytest.raises(InputError, match=message),
            serve_broker(host, port, accounts=case_accounts, tls=None, on_refusal=print),
        ):
            pass
