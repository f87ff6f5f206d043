"""Tests that the embedded broker and Mosquitto, set up as in the manual, apply the same rules."""

import ssl
import time

import pytest

from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.limits import MESSAGE_BURST
from interrow.mqtt.packets import encode_anonymous_connect
from interrow.protocol import MAX_MESSAGE_BYTES
from interrow.site.loggers import BrokerAddress
from tests.hil.rig import logger_site, run_logger
from tests.host.support.brokers import (
    SITE,
    A,
    B,
    example_mosquitto,
    read_until_closed,
    service_broker,
    until,
)


@pytest.fixture(params=[service_broker, example_mosquitto], ids=["embedded", "mosquitto"])
def broker(request, folder):
    with request.param(folder) as running:
        yield running


def test_only_the_right_password_gets_in(broker):
    assert all(broker.join(name).logged_in for name in ("a", "zoë", "host"))
    for login in [("a", "wrong"), ("a", "b-word"), ("nobody",), ()]:
        assert not broker.join(*login).logged_in
    broker.assert_counted(login=4)


def test_tls_is_required_and_strictly_verifiable(broker):
    assert not read_until_closed(broker.raw(encode_anonymous_connect("a", None))).startswith(
        b"\x20"
    )
    context = ssl.create_default_context(cafile=broker.authority)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    context.wrap_socket(broker.raw(), server_hostname="farm.example").close()
    with pytest.raises(ssl.SSLCertVerificationError):
        ssl.create_default_context().wrap_socket(broker.raw(), server_hostname="farm.example")


def test_a_logger_writes_only_its_own_topics(broker):
    host, person, a, b = broker.host(), broker.join("zoë"), broker.join("a"), broker.join("b")
    person.subscribe(SITE + "results"), b.subscribe(B + "ack", B + "command")
    a.subscribe(A + "ack")
    for topic in (B + "records", B + "schema/1", B + "ack", B + "command", A + "ack"):
        a.publish(topic, retain=True)
    a.publish("interrow/v1/south/a/records")
    broker.join("results").publish(SITE + "results")
    own_topics = [A + "schema/1", A + "status", A + "records"]
    assert all(a.publish(topic) for topic in own_topics)
    assert host.topics_until(own_topics[-1]) == own_topics
    for client, topic in [(person, SITE + "results"), (a, A + "ack"), (b, B + "ack")]:
        host.publish(topic, b"true")
        until(lambda: (topic, b"true") in client.received)  # noqa: B023
        assert len(client.received) == 1
    broker.assert_counted(topic=7)


def test_a_logger_reads_only_its_own_topics(broker):
    host, a, b = broker.host(), broker.join("a"), broker.join("b")
    b.publish(B + "status", retain=True)
    a.subscribe(B + "ack", B + "status", SITE + "+/ack", "#", A + "command")
    b.publish(B + "records")
    for topic in (B + "ack", SITE + "results", A + "command"):
        host.publish(topic)
    assert a.topics_until(A + "command") == [A + "command"]
    broker.assert_counted(topic=4)


def test_a_will_goes_only_to_its_own_topic(broker):
    host, forger = broker.host(), broker.join("a", will=B + "status")
    if forger.logged_in:
        forger.drop_connection()
    broker.join("b", will=B + "status").disconnect()
    broker.join("a", will=A + "status").drop_connection()
    assert host.topics_until(A + "status") == [A + "status"]
    broker.assert_counted(topic=1)


def test_a_person_reads_results_and_health_and_writes_nothing(broker):
    host, a, person = broker.host(), broker.join("a"), broker.join("zoë")
    host.publish(SITE + "results", b"true", retain=True)
    a.subscribe(A + "command"), person.subscribe("interrow/#")
    for topic in (SITE + "results", A + "command", A + "records"):
        person.publish(topic, retain=True)
    a.publish(A + "status"), a.publish(A + "records"), host.publish(A + "command")
    host.publish(SITE + "alerts")
    read = [SITE + "results", A + "status", SITE + "alerts"]
    assert person.topics_until(read[-1]) == read and person.received[0][1] == b"true"
    assert a.topics_until(A + "command") == [A + "command"]
    assert host.topics_until(A + "records") == [A + "status", A + "records"]
    broker.assert_counted(topic=3)


def test_only_a_logger_itself_takes_over_its_connection(broker):
    host, a = broker.host(), broker.join("a", client_id="interrow.north.a", will=A + "status")
    a.subscribe(A + "ack")
    for client_id in ("interrow.north.a", "a"):
        assert not broker.join("a", "wrong", client_id).logged_in
        assert broker.join("b", client_id=client_id).logged_in
    host.publish(A + "ack")
    assert a.topics_until(A + "ack") and not a.is_disconnected and not host.received
    broker.join("a", client_id="interrow.north.a").publish(A + "status", b"back")
    until(lambda: a.is_disconnected and host.received[-1:] == [(A + "status", b"back")])


def test_an_oversized_message_harms_nothing(broker):
    host, a = broker.host(), broker.join("a")
    assert a.publish(A + "records", bytes(MAX_MESSAGE_BYTES))
    assert not a.publish(A + "records", bytes(MAX_MESSAGE_BYTES + 500))
    assert broker.join("a").publish(A + "status")
    assert host.topics_until(A + "status") == [A + "records", A + "status"]
    broker.assert_counted(oversized=1)


def test_a_flood_holds_up_no_other_logger(broker):
    host, a, b = broker.host(), broker.join("a"), broker.join("b")
    for _ in range(3 * MESSAGE_BURST):
        a.client.publish(A + "records", b"x")
    assert b.publish(B + "records") and host.topics_until(B + "records")
    if broker.endpoints:
        broker.assert_counted(too_frequent=1)
        until(lambda: a.is_disconnected and len(host.received) >= MESSAGE_BURST)
        assert len(host.received) < 3 * MESSAGE_BURST


def test_the_real_firmware_delivers_with_password_and_tls(
    broker, folder, real_interpreter, monkeypatch
):
    mqtt = f'broker = "mqtts://{LOOPBACK}:{broker.port}"\nauthority = "authority.pem"'
    site = logger_site(folder, logger='username = "a"', mqtt=mqtt)
    if broker.endpoints:
        address, login = broker.endpoints.internal, broker.endpoints.login
    else:
        address, login = BrokerAddress(LOOPBACK, broker.port, True), ("host", "host-word")
        monkeypatch.setenv("SSL_CERT_FILE", broker.authority)
    monkeypatch.setenv("INTERROW_HOST_USER", login[0])
    monkeypatch.setenv("INTERROW_HOST_PASSWORD", login[1])
    start = (int(time.time()) // 3600 + 2) * 3600  # when the certificate is valid
    result = run_logger(site, 0.5, address, start, direct=True, mqtt_password="a-word")
    assert result.records["seq"].tolist() == [1, 2]
    broker.assert_counted()
