"""Simulated loggers, and the service started as users start it."""

import base64
import json
import queue
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager

import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

import interrow
from interrow.mqtt.addresses import LOOPBACK
from interrow.protocol import logger_topic_prefix, schema_id
from tests.conftest import eventually
from tests.host.support.tables import CANOPY, STATION, weather

LOGGER = '[[logger]]\nid = "{0}"\nusername = "{1}-{0}"\nlow_battery = 11.5\ndevices = {{ i2c = {{ type = "i2c", sda = 4, scl = 5 }} }}\n'


def site_file(folder, name="north", text=CANOPY, loggers="a", title=None):
    """Write a site file with a logger for each letter of `loggers`, and return the site."""
    station = f"{STATION}id = '{name}'\nname = {json.dumps(title or name)}\n"
    path = folder / f"{name}.toml"
    path.write_text(
        station + text + "\n" + "".join(LOGGER.format(logger, name) for logger in loggers)
    )
    return interrow.load_site(path)


def varied(days, first="2026-07-01", minutes=30):
    """Return weather whose days differ, over a crop that is stressed on most of them."""
    table, rng = weather(first=first, days=days, minutes=minutes), np.random.default_rng(8)

    def by_day(values):
        return np.repeat(values, 1440 // minutes)

    warming, stress = by_day(rng.normal(0, 2, days)), by_day(rng.choice([-4, 4, 5, 6], days))
    table["TA"] += warming
    table["T_CANOPY"] += warming + stress * table["SW_IN"] / 950
    table["SW_IN"] *= by_day(rng.uniform(0.8, 1, days))
    table["WS"] += rng.uniform(-1, 1, len(table))
    return table.round(dict.fromkeys(table.columns[1:], 2))


def unix(stamp):
    """Return the Unix time of a timestamp in the test site's standard time, UTC-6."""
    return int(stamp.timestamp()) + 6 * 3600


def messages(table, rows=slice(None), journal="j", size=200, **changes):
    """Yield the topic ending and payload of each message that delivers some rows of a table.

    A record's number is its row's position in the table, counted from 1.
    """
    columns = list(table.columns[1:])
    interval = int((table.index[0] - table["TIMESTAMP_START"].iloc[0]).total_seconds())
    schema = json.dumps({"format": 1, "interval": interval, "columns": columns})
    yield f"schema/{schema_id(schema)}", schema.encode()
    indices, values = np.arange(len(table))[rows].tolist(), table[columns].to_numpy(float)
    records = [
        {
            "seq": index + 1,
            "time": unix(table.index[index]),
            "boot": 1,
            "uptime": interval * (index + 1),
            "seconds": interval,
            "flags": 0,
            "values": [None if value != value else value for value in values[index].tolist()],
        }
        | changes
        for index in indices
    ]
    for first in range(0, len(records), size):
        batch = {"journal": journal, "schema": schema_id(schema), "oldest": 1}
        yield "records", json.dumps(batch | {"records": records[first : first + size]}).encode()


class Peer:
    """An MQTT client that can act as a logger."""

    def __init__(self, port, site="north", logger="a", login=None, authority=None):
        self.topic, self.acks, self.received = logger_topic_prefix(site, logger), queue.Queue(), {}
        replies = queue.Queue()
        self.client = client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.on_connect = lambda *args: replies.put(not args[3].is_failure)
        client.on_subscribe = lambda *_: replies.put(True)
        client.on_message = self._on_message
        if login:
            client.username_pw_set(*login)
        if authority:
            client.tls_set(authority)
        client.connect(LOOPBACK, port)
        client.loop_start()
        self.logged_in = replies.get(timeout=20)
        if self.logged_in:
            client.subscribe(self.topic + "ack")
            replies.get(timeout=20)

    def _on_message(self, _, __, message):
        self.received[message.topic] = json.loads(message.payload), message.retain
        if message.topic.endswith("/ack"):
            self.acks.put(json.loads(message.payload)["seq"])

    def publish(self, kind, payload):
        self.client.publish(self.topic + kind, payload, 1).wait_for_publish(20)

    def status(self, **fields):
        status = {"online": True, "journal": "j", "time": round(time.time()), "backlog": 0}
        self.publish("status", json.dumps(status | fields))

    def send(self, table, rows=slice(None), timeout=20, **options):
        """Send rows as records, and return the last acknowledged number, or None on a timeout."""
        acknowledged = None
        for kind, payload in messages(table, rows, **options):
            self.publish(kind, payload)
            try:
                acknowledged = self.acks.get(timeout=timeout) if kind == "records" else acknowledged
            except queue.Empty:
                return None
        return acknowledged

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


class ServiceProcess:
    """A running `interrow serve`, with ways to query its page and API."""

    def __init__(self, process, log):
        self.process, self.log, self.tls = process, log, None
        match = eventually(
            lambda: re.search(r":(\d+)\. Ctrl.*\nPage: (\S+)/\n", log.read_text()) or process.poll()
        )
        assert process.poll() is None, log.read_text()
        self.broker_port, self.url = int(match[1]), match[2]

    def get(self, path, login=None, **options):
        """Return the status and the body of the response to a request."""
        request = urllib.request.Request(self.url + path, **options)
        if login:
            token = base64.b64encode(":".join(login).encode()).decode()
            request.add_header("Authorization", f"Basic {token}")
        direct = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=self.tls)
        try:
            with urllib.request.build_opener(*direct).open(request, timeout=60) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as response:
            with response:
                return response.code, response.read()

    def api(self, path, **options):
        return json.loads(self.get(f"/api/v1/{path}", **options)[1])

    def results_until(self, table, site="north"):
        """Wait until the site's results reach the end of the table, and return its state."""

        def is_current():
            state = self.api(f"sites/{site}")
            has_last_row = (state["results"] or {}).get("time") == unix(table.index[-1])
            return has_last_row and not state["days_waiting"] and state

        return eventually(is_current)

    def alerts(self, site="north"):
        return {alert["kind"]: alert["text"] for alert in self.api(f"sites/{site}")["alerts"]}


@contextmanager
def started(folder, *arguments, command="serve", **options):
    """Run the service on free ports, and check that it stops cleanly unless the test kills it."""
    words = [*map(str, arguments)]
    words += [] if "--port" in words else ["--port", "0"]
    words += [] if "--broker" in words or command != "serve" else ["--broker-port", "0"]
    log = folder / "serve.log"
    with (
        log.open("w") as file,
        subprocess.Popen(
            [sys.executable, "-m", "interrow", command, *words],
            cwd=folder,
            stdout=file,
            stderr=file,
            **options,
        ) as process,
    ):
        try:
            yield ServiceProcess(process, log)
        finally:
            was_running = process.poll() is None
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()
    assert "Traceback" not in log.read_text(), log.read_text()
    assert process.returncode == (0 if was_running else -9)
