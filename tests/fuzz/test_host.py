"""Fuzzes the host with loggers' messages, from the broker's callback to the loaded table."""

import json
from collections import Counter
from contextlib import closing

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from paho.mqtt.client import MQTTMessage

import interrow
from interrow.mqtt.client import store_and_reply
from interrow.protocol import logger_topic_prefix, schema_id
from interrow.store.database import Store
from interrow.store.receiver import Receiver
from tests.fuzz.scale import scaled
from tests.host.support.tables import CANOPY, site_with

NOON = 1782928800
ODD_JSON = [
    *["null", "true", "-1", "0", "1", "1.5", "1e999", "NaN", "4294967295", "4294967296", "9" * 400],
    *[
        '""',
        '"x"',
        '"\\ud800"',
        '"\\u0000"',
        '"j\\n"',
        "[]",
        "{}",
        "[[5,2]]",
        "[" * 300 + "]" * 300,
    ],
]
COLUMNS = "TA RH EA SW_IN LW_IN LW_IN_F LAI TA_N TA_QC TA_b TA_b_N N QC RECORD_QC RECORD_b_QC A-"
# Choices come from a seeded generator: drawing each from Hypothesis would take most of the time.
randoms = st.randoms(use_true_random=True)


def cases(count):
    return settings(max_examples=scaled(count), suppress_health_check=list(HealthCheck))


class Broker:
    """Hands messages to the host as paho does, and keeps the answers."""

    def __init__(self, store):
        self.receiver, self.answers = Receiver(store, lambda: NOON), []

    def publish(self, topic, payload):
        assert len(topic) + len(payload) + 2 <= 512  # or the logger would ignore it
        self.answers.append(json.loads(payload))

    def send(self, topic, payload, logger="a", retained=False):
        """Deliver a message, and return whether the host accepted it."""
        message = MQTTMessage(topic=(logger_topic_prefix("north", logger) + topic).encode())
        message.payload, message.retain = payload, retained
        refused = self.receiver.counts["refused"]
        store_and_reply(self, self.receiver, [(message, NOON)])
        return self.receiver.counts["refused"] == refused


def random_count(rng, usual):
    return rng.choice([usual] * 6 + [0, 1, 2**32 - 1, rng.randrange(2**32)])


def random_schema(rng):
    columns = rng.sample(COLUMNS.split(), rng.randint(0, 4))
    return {"format": 1, "interval": rng.choice([900] * 9 + [1, 7, 86400]), "columns": columns}


def random_batch(rng, schema):
    first = random_count(rng, 1) or 1
    records = [
        {
            "seq": seq,
            "time": rng.choice([NOON + 900 * (seq % 99)] * 4 + [None, NOON, 946684800, 4102444799]),
            "boot": random_count(rng, 1),
            "uptime": random_count(rng, 900 * (seq % 99)),
            "seconds": random_count(rng, 900),
            "flags": random_count(rng, 0),
            "values": [
                rng.choice([20.5, 20.5, 0, -1, None, 1e308, -1e308, 5e-324, 10**30])
                for _ in schema["columns"]
            ],
        }
        for seq in range(first, min(first + rng.randint(0, 4), 2**32))
    ]
    return {
        "journal": rng.choice(["j", "j", "j-1", "-", "0"]),
        "schema": schema_id(json.dumps(schema)),
        "batch": random_count(rng, 1),
        "oldest": random_count(rng, 1) or 1,
        "lost": [
            [random_count(rng, 2) or 1, random_count(rng, 3) or 1]
            for _ in range(rng.choice([0, 0, 1, 2]))
        ],
        "records": records,
    }


def random_status(rng):
    return {
        "online": True,
        "journal": rng.choice(["j", "j", "-", None]),
        "boot": random_count(rng, 1),
        "uptime": random_count(rng, 900),
        "time": rng.choice([NOON, NOON + 99, None]),
    }


def places_in(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places_in(value[key])


def mutated(rng, message):
    """Return a message's JSON with a part replaced or removed, or with its bytes damaged."""
    edit = rng.randrange(10)
    message = json.loads(json.dumps(message))
    holder, key = rng.choice(list(places_in(message)))
    if edit < 5:
        holder[key] = "HERE"
    elif edit < 7:
        del holder[key]
    text = json.dumps(message).replace('"HERE"', rng.choice(ODD_JSON)).encode()
    offset = rng.randrange(len(text))
    if edit == 7:
        return text[:offset] + rng.randbytes(rng.randint(0, 2)) + text[offset + 1 :]
    return rng.choice([text[:offset], rng.randbytes(40)]) if edit == 8 else text


def assert_fair_shares(outcomes, min_share):
    print(dict(outcomes))
    assert min(outcomes[True], outcomes[False]) > min_share * outcomes.total()


def test_any_message_is_stored_or_refused_and_the_next_valid_one_is_acknowledged():
    outcomes = Counter()

    @cases(200)
    @given(randoms, st.binary(max_size=60), st.text(st.characters(codec="utf-8"), max_size=9))
    def check(rng, junk, name):
        with closing(Store(":memory:")) as store:
            broker = Broker(store)
            schema = {"format": 1, "interval": 900, "columns": ["TA", "RH"]}
            text = json.dumps(schema)
            assert broker.send(f"schema/{schema_id(text)}", text.encode())
            assert not broker.send(rng.choice(["records", "status", f"schema/{name}"]), junk)
            for _ in range(10):
                payload = mutated(rng, random_schema(rng))
                topic = f"schema/{schema_id(payload.decode(errors='replace'))}"
                outcomes[broker.send(topic, payload)] += 1
                status = mutated(rng, random_status(rng))
                outcomes[broker.send("status", status, retained=rng.random() < 0.2)] += 1
                outcomes[broker.send("records", mutated(rng, random_batch(rng, schema)))] += 1
            assert all(0 <= answer.get("seq", 0) < 2**32 for answer in broker.answers)
            record = {"seq": 1, "time": NOON, "boot": 1, "uptime": 9, "seconds": 9, "flags": 0}
            valid = {"journal": "new", "schema": schema_id(text), "oldest": 1}
            valid["records"] = [record | {"values": [1, 2]}]
            assert broker.send("records", json.dumps(valid).encode())
            assert broker.answers[-1]["seq"] == 1

    check()
    assert_fair_shares(outcomes, 0.2)


def test_a_store_of_odd_messages_gives_a_table_or_an_input_error(tmp_path):
    site, outcomes = site_with(tmp_path, CANOPY), Counter()

    @cases(100)
    @given(randoms)
    def check(rng):
        path = tmp_path / "store.sqlite"
        with closing(Store(":memory:")) as store:  # on disk, each commit would wait for a sync
            broker = Broker(store)
            for _ in range(rng.randint(1, 4)):
                logger, schema = rng.choice("aab"), random_schema(rng)
                text = json.dumps(schema)
                broker.send(f"schema/{schema_id(text)}", text.encode(), logger)
                broker.send("records", json.dumps(random_batch(rng, schema)).encode(), logger)
                broker.send("status", json.dumps(random_status(rng)).encode(), logger)
            path.write_bytes(store._database.serialize())
        try:
            table = interrow.load_table(site, [path])
        except interrow.InputError:
            outcomes[False] += 1
            return
        outcomes[True] += 1
        assert table.index.is_unique and table.index.is_monotonic_increasing
        assert (table["TIMESTAMP_START"] < table.index).all()
        assert not any("up to -" in note for note in table.attrs["notes"])

    check()
    assert_fair_shares(outcomes, 0.05)


def test_a_clock_beyond_the_calendar_is_corrected():
    broker = Broker(Store(":memory:"))
    assert broker.send("status", b'{"online":true,"journal":"j","time":4102444801}')
    assert broker.answers[-1]["time"] == NOON


def test_a_name_made_for_a_second_loggers_column_takes_no_other_columns(tmp_path):
    broker = Broker(Store(tmp_path / "store.sqlite"))
    for logger, columns in (("a", ["TA"]), ("b", ["TA", "TA_b"])):
        schema = {"format": 1, "interval": 900, "columns": columns}
        text = json.dumps(schema)
        record = {"seq": 1, "time": NOON, "boot": 1, "uptime": 900, "seconds": 900, "flags": 0}
        batch = {"journal": "j", "schema": schema_id(text), "oldest": 1}
        batch["records"] = [record | {"values": [1, 2][: len(columns)]}]
        broker.send(f"schema/{schema_id(text)}", text.encode(), logger)
        broker.send("records", json.dumps(batch).encode(), logger)
    table = interrow.load_table(site_with(tmp_path), [tmp_path / "store.sqlite"])
    assert table[["TA", "TA_b", "TA_b_b"]].to_numpy().tolist() == [[1, 2, 1]]
