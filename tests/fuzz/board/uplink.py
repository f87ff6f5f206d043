"""Fuzzes one long-lived uplink with acknowledgements and commands."""

import json
from random import choice, randint

from doubles import Flash, Hang, note, time, to_host, wire
from journal import NEW, deploy
from mqtt import packet, parts_of, publication, receipt
from mutation import mutate_json, one_in

from interrow_logger.clock import MIN_TIME, Clock
from interrow_logger.sampler import Sampler
from interrow_logger.storage.records import RecordStore
from interrow_logger.telemetry.uplink import Uplink
from interrow_logger.telemetry.wifi import Wifi

LINK = {"tls": False, "host": "127.0.0.1", "port": 1883, "topic": "t/"}
LINK.update(client="logger", username="", send_every=0)
Flash().wipe()
CLOCK = Clock()
CLOCK.set(1782928800)
RECORDS = RecordStore(deploy(NEW), 49152)
RECORDS.count_boot("power")
SAMPLER = Sampler(CLOCK, [], 60, 0)


def status(_):
    return {"online": True, "journal": RECORDS.journal_id, "time": CLOCK.now()}


UPLINK = Uplink({"link": LINK}, Wifi("", ""), "", CLOCK, RECORDS, SAMPLER, status)
TASK = UPLINK.run()


def random_command():
    set_clock = [("command", '"set_clock"'), ("time", str(MIN_TIME + randint(0, 10**8)))]
    dated = [("boot", "1"), ("uptime", str(CLOCK.uptime()))]
    resend = [("command", '"resend"'), ("from", str(RECORDS.flash.next_seq - randint(1, 9)))]
    fields = choice((set_clock, set_clock + dated, resend, [("command", '"sample_now"')]))
    return mutate_json(fields + [("note", "0")] * 2)  # damage to these should change nothing


def effects():
    return CLOCK.jumps, RECORDS.flash.acked, SAMPLER.requests


def commands():
    RECORDS.flash.acked = RECORDS.flash.next_seq = 100
    before, is_retained = effects(), one_in(10)
    note(payload := random_command())
    UPLINK._deliver(b"t/command", payload, is_retained)
    assert not is_retained or effects() == before
    assert 0 <= RECORDS.flash.acked <= 100 and CLOCK.now() >= MIN_TIME
    return "refused" if effects() == before else "accepted"


class Host:
    """A host that holds every record up to `held`. While `is_odd`, its next answer is damaged."""

    held = 0
    is_odd = False

    def answer(self, sent):
        packet_type, number, topic, payload = parts_of(sent)
        if packet_type == 1:
            wire.waiting = b""
        reply = receipt(packet_type, number)
        stream = packet(*reply) if reply else b""
        if topic:
            to_host(topic[2:].decode(), payload.decode())
        if topic == b"t/records":
            stream += packet(*publication(b"t/ack", self._ack(json.loads(payload))))
        return stream

    def _ack(self, batch):
        for record in batch["records"]:
            self.held += record["seq"] == self.held + 1
        ack = {"journal": batch["journal"], "batch": batch["batch"], "seq": self.held}
        if not self.is_odd:
            return json.dumps(ack).encode()
        self.is_odd = False
        fields = [(name, json.dumps(value)) for name, value in sorted(ack.items())]
        note(payload := mutate_json(fields + [("note", "0")] * 2))
        return payload


HOST = Host()
wire.reset(HOST.answer)


def conversation():
    """Check that a new record reaches the host, whatever came before."""
    failures, deadline = UPLINK.failures, time.ms + 120000
    time.ms += 1000
    RECORDS.append([CLOCK.now(), 1, CLOCK.uptime(), 60, 0, randint(-999, 999), None, 7])
    RECORDS.flash.oldest_seq = max(1, HOST.held - 20)  # or each resend would take ever longer
    HOST.is_odd = True
    wire.waiting += packet(*publication(b"t/command", random_command()))
    while RECORDS.backlog() or wire.waiting:
        pause = next(TASK)
        time.ms += pause + 1
        assert RECORDS.flash.acked <= HOST.held, "acknowledged, but never delivered"
        assert "MemoryError" not in UPLINK.last_error, UPLINK.last_error
        if time.ms > deadline:
            raise Hang("ticks", UPLINK.last_error)
    assert HOST.held == RECORDS.flash.next_seq - 1
    return "refused" if UPLINK.failures > failures else "accepted"
