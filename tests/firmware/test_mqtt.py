"""Tests the bytes that the logger's MQTT client sends, against a scripted broker."""

import pytest

from interrow_hil.board.ticks import Ticks
from interrow_logger.telemetry import connection
from interrow_logger.telemetry.mqtt import Client


class ScriptedBroker:
    """Stands in for the connection and for time. `answer` makes the reply to each packet."""

    def __init__(self, answer):
        self.us, self.answer, self.sent, self.waiting = 0, answer, [], b""

    def write(self, data, deadline):
        self.sent.append(data)
        self.waiting += self.answer(data)
        yield 0

    def read(self, count, deadline):
        while len(self.waiting) < count:
            if connection.has_passed(deadline):
                raise connection.LinkTimeoutError
            yield 100
        data, self.waiting = self.waiting[:count], self.waiting[count:]
        return data

    def finish(self, task):
        for pause in task:
            self.us += 1000 * pause + 1000


@pytest.fixture
def connect(monkeypatch):
    def make(answer):
        broker, received = ScriptedBroker(answer), []
        monkeypatch.setattr(connection, "time", Ticks(broker))
        return broker, Client(broker, lambda *message: received.append(message)), received

    return make


def acknowledge(packet):
    start = 4 + packet[3]
    return b"\x40\x02" + packet[start : start + 2]


def test_lengths_are_counted_in_bytes(connect):
    broker, client, _ = connect(acknowledge)
    broker.finish(client.publish("é", "°C"))
    assert broker.sent == [b"\x32\x09\x00\x02\xc3\xa9\x00\x01\xc2\xb0C"]


def test_packet_ids_wrap_past_65535_and_skip_zero(connect):
    broker, client, _ = connect(acknowledge)
    client.packet_id = 65534
    for _ in range(2):
        broker.finish(client.publish("t", ""))
    assert [packet[-2:] for packet in broker.sent] == [b"\xff\xff", b"\x00\x01"]


@pytest.mark.parametrize(
    "reply", [b"", b"\x40\x02\x00\x09", b"\x40\x02\x00", b"\xd0\x00" * 10**5], ids=len
)
def test_a_publish_that_is_never_acknowledged_meets_its_deadline(connect, reply):
    broker, client, _ = connect(lambda packet: reply)
    with pytest.raises(connection.LinkTimeoutError):
        broker.finish(client.publish("t", ""))
    assert 15 <= broker.us / 1e6 < 16


def test_a_message_that_comes_before_the_acknowledgement_is_delivered(connect):
    broker, client, received = connect(lambda packet: b"\x31\x05\x00\x01ahi" + acknowledge(packet))
    broker.finish(client.publish("t", ""))
    assert received == [(b"a", b"hi", True)]
