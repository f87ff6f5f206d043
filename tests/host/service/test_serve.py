"""Tests of `interrow serve`, most of them run as a process with real sockets and signals."""

import configparser
import io
import json
import os
import resource
import shlex
import socket
import sqlite3
import ssl
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing

import pandas as pd
import psutil
import pytest
import typer

from interrow.cli import app
from interrow.mqtt import limits
from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import find_free_port
from interrow.mqtt.client import IngestQueue
from interrow.protocol import MAX_MESSAGE_BYTES
from interrow.service import job_queue
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import ReceivedMessage, Receiver
from tests.conftest import ROOT, eventually, interrow, running_mosquitto
from tests.host.support.service import Peer, messages, site_file, started, varied
from tests.host.support.tables import as_csv, site_with, weather


def stored_numbers(path):
    with closing(sqlite3.connect(path)) as database:
        return [seq for (seq,) in database.execute("SELECT seq FROM records ORDER BY seq")]


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("farm"), varied(3)
    site_file(folder, loggers="ab")
    site_file(folder, "south")
    with (
        started(folder, "north.toml", "south.toml") as service,
        Peer(service.broker_port) as logger,
    ):
        assert logger.send(table) == 144
        service.results_until(table)
        yield service, logger, table


def test_the_api_and_downloads_give_what_was_sent(farm):
    service, _, table = farm
    downloaded = pd.read_csv(io.BytesIO(service.get("/sites/north/intervals.csv")[1]))
    assert (
        downloaded["TA"].tolist() == table["TA"].tolist()
        and downloaded["LE_TSEB_PM"].count() == 144
    )
    response = service.api("sites/north/intervals?from=2026-07-02&to=2026-07-02&columns=TA")
    assert response["columns"] == ["TIMESTAMP_START", "TIMESTAMP_END", "TA"]
    assert [row[2] for row in response["rows"]] == table["TA"][48:96].tolist()
    assert len(service.api("sites/north/intervals")["rows"]) == 48
    daily, site = service.api("sites/north/daily?columns=ET_TSEB_PM"), service.api("sites/north")
    assert site["results"]["whole_day"]["et"] == round(daily["rows"][2][1], 2)
    assert [health["logger"] for health in site["loggers"]] == ["b", "a"]  # the silent one first
    assert site["loggers"][1]["latest"]["readings"]["TA"] == table["TA"].iloc[-1]
    status, report = service.get("/sites/north/report.html?from=2026-07-02")
    assert status == 200 and b"96 intervals" in report


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/api/v1/sites/west", 404, "no such site"),
        ("/api/v1/sites/north'%20OR%201=1--/daily", 404, "no such site"),
        ("/api/v1/sites/north/records", 404, "Choose from"),
        ("/api/v1/sites/north/daily?from=July", 400, "must be a date"),
        ("/api/v1/sites/north/daily?from=2026-07-03&to=2026-07-01", 400, "after"),
        ("/api/v1/sites/north/daily?columns=ETo", 400, "Did you mean"),
        ("/api/v1/sites/north/daily?to=0001-01-01", 404, "no daily rows"),
        ("/sites/north/prescription.zip", 404, "no prescription"),
        ("/sites/north/..%2Fnorth.toml", 404, "Not Found"),
        ("/sites/north/report.html?from=2020-01-01", 400, "at most 366 days"),
        ("/sites/south/report.html", 503, "no results yet"),
    ],
)
def test_a_wrong_request_is_told_why(farm, path, status, words):
    actual_status, body = farm[0].get(path)
    assert actual_status == status and words in body.decode()


def test_the_service_is_read_only_and_answers_only_to_its_own_name(farm):
    assert farm[0].get("/api/v1/sites/north", method="POST")[0] == 405
    assert farm[0].get("/", headers={"Host": "elsewhere.example"})[0] == 403
    assert farm[0].get("/", headers={"Host": "localhost:80"})[0] == 200


def test_results_and_alerts_are_retained(farm):
    service, logger, _ = farm
    logger.status(battery=11.2, faults={"TA": 1}, time=round(time.time()) - 500)
    eventually(lambda: {"battery", "sensors", "clock", "silent"} <= service.alerts().keys())

    def retained():
        with Peer(service.broker_port) as reader:
            reader.client.subscribe("interrow/v1/north/+")
            eventually(lambda: len(reader.received) == 2)
        return len(reader.received["interrow/v1/north/alerts"][0]["alerts"]) > 3 and reader.received

    received, site = eventually(retained), service.api("sites/north")
    assert received["interrow/v1/north/results"] == (site["results"], True)
    assert received["interrow/v1/north/alerts"][0]["alerts"] == site["alerts"]
    assert site["loggers"][1]["clock_error"] == pytest.approx(-500, abs=3)
    logger.status(battery="flat", faults=[1], backlog=-1)
    eventually(lambda: service.alerts().keys() == {"silent", "outdated"})


def test_bad_messages_are_counted_and_a_sites_fault_stops_nothing(tmp_path, mosquitto):
    table, south = varied(2), site_file(tmp_path, "south")
    site_file(tmp_path)
    url = f"mqtt://{LOOPBACK}:{mosquitto.port}"
    with (
        started(tmp_path, "north.toml", "south.toml", "--broker", url) as service,
        Peer(mosquitto.port) as north_logger,
        Peer(mosquitto.port, "south") as south_logger,
    ):
        north_logger.publish("records", b"{")
        north_logger.publish("status", b" " * (MAX_MESSAGE_BYTES + 1))
        valid_text = south.path.read_text()
        south.path.write_text(valid_text.replace("35.19", "135"))
        assert (south_logger.send(table), north_logger.send(table, slice(48))) == (96, 48)
        service.results_until(table.head(48))
        assert "site.latitude is 135" in eventually(lambda: service.alerts("south").get("models"))
        assert service.api("status")["refused"] == {"malformed": 1, "oversized": 1}

        [models] = psutil.Process(service.process.pid).children()
        models.kill()
        south.path.write_text(valid_text)
        longer = varied(2).assign(TA=table["TA"])
        assert (north_logger.send(longer), south_logger.send(table, slice(1), boot=2)) == (96, 96)
        service.results_until(table)
        service.results_until(table, "south")
        eventually(lambda: "models" not in service.alerts("south"))
        [models] = psutil.Process(service.process.pid).children()
    assert not models.is_running()


def test_a_rule_that_cannot_run_raises_an_alert(tmp_path):
    grown = '[[season]]\ncrop = "maize"\nplanted = 2026-05-01\ngrowth.population = 8\n'
    (tmp_path / "data.csv").write_text(as_csv(weather()))
    site_with(tmp_path, f'id = "north"\n[[input]]\nfiles = ["data.csv"]\n{grown}[irrigation]')
    with started(tmp_path, "site.toml") as service:
        alert = eventually(lambda: service.alerts().get("models"))
        [models] = psutil.Process(service.process.pid).children()
        assert os.getpgid(models.pid) != os.getpgid(service.process.pid)
    assert alert.startswith("No irrigation decision. The canopy's height is not known.")
    assert "each [[season]]" in alert and "Only `interrow simulate` grows" in alert


def test_a_model_that_hangs_costs_only_its_job(tmp_path, monkeypatch):
    program = "import sys, time\nfor line in sys.stdin: time.sleep(99 * ('hang' in line)); print(line, end='', flush=True)"
    monkeypatch.setattr(job_queue, "COMMAND", [sys.executable, "-c", program])
    with closing(job_queue.Worker(tmp_path)) as models:
        with monkeypatch.context() as patch:
            patch.setattr(job_queue, "JOB_TIMEOUT_S", 0.2)
            assert "took over" in models.run_job({"site": "hang"})["fault"]
        assert models.run_job({"site": "next"}) == {"site": "next"}


def test_one_loggers_flood_takes_nothing_from_another(monkeypatch):
    from paho.mqtt.client import MQTTMessage

    monkeypatch.setattr(limits, "MESSAGES_PER_SECOND", 0)
    receiver, handled = Receiver(Store(":memory:")), []
    ingest_queue = IngestQueue(
        receiver, [LoggerName("north", name) for name in "ab"], rate_limited=True
    )
    for logger in "a" * (limits.MESSAGE_BURST + 50) + "bc":
        message = MQTTMessage(topic=f"interrow/v1/north/{logger}/status".encode())
        message.payload = b'{"online":false}'
        ingest_queue.enqueue(message)
    ingest_queue.close()
    ingest_queue.run(None, lambda message, _: handled.append(message.topic))
    assert receiver.refusal_counts() == {"too_frequent": 50, "unknown_logger": 1}
    assert (len(handled), handled[-1]) == (2001, "interrow/v1/north/b/status")


def test_the_service_outlives_its_broker_and_loses_nothing_to_a_kill(tmp_path):
    table, port = varied(4), find_free_port()
    site_file(tmp_path)
    arguments = "north.toml", "--broker", f"mqtt://{LOOPBACK}:{port}"
    with ExitStack() as broker:
        broker.enter_context(running_mosquitto(tmp_path, port=port))
        with started(tmp_path, *arguments) as service:
            with Peer(port) as logger:
                assert logger.send(table, slice(48)) == 48
            service.results_until(table.head(48))
            broker.close()
            eventually(lambda: not service.api("status")["broker_connected"])
            broker.enter_context(running_mosquitto(tmp_path, port=port))
            with Peer(port) as logger:
                logger.client.subscribe("interrow/v1/north/results")
                eventually(lambda: logger.received)
                assert logger.send(table, slice(48, 144)) == 144
            service.process.kill()
            service.process.wait()
        with started(tmp_path, *arguments) as service, Peer(port) as logger:
            service.results_until(table.head(144))
            assert logger.send(table, slice(100, None)) == 192
    assert stored_numbers(tmp_path / "records.sqlite") == list(range(1, 193))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_on_a_full_disk_nothing_is_acknowledged(tmp_path):
    table, endless = varied(20), resource.RLIM_INFINITY
    site_file(tmp_path)
    with started(tmp_path, "north.toml") as service, Peer(service.broker_port) as logger:
        assert logger.send(table, slice(10)) == 10
        size = (tmp_path / "records.sqlite-wal").stat().st_size
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size + 9000, endless))
        assert logger.send(table, slice(10, 500), timeout=0.1, size=490) is None
        assert "keep their records" in eventually(lambda: service.alerts().get("store"))
        assert logger.acks.empty() and len(stored_numbers(tmp_path / "records.sqlite")) == 10
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (endless, endless))
        assert logger.send(table, slice(10, None)) == 960
        eventually(lambda: "store" not in service.alerts())
    assert stored_numbers(tmp_path / "records.sqlite") == list(range(1, 961))


def test_a_schema_that_was_rolled_back_is_not_taken_as_stored(tmp_path):
    store, sender = Store(tmp_path / "s.sqlite"), LoggerName("north", "a")
    receiver = Receiver(store)
    group = [ReceivedMessage(sender, *message, False, 0) for message in messages(varied(1))]
    store._database.execute(
        "CREATE TEMP TRIGGER full BEFORE INSERT ON records BEGIN SELECT RAISE(ABORT, 'full'); END"
    )
    with pytest.raises(sqlite3.Error):
        receiver.receive_all(group)
    store._database.execute("DROP TRIGGER full")
    assert json.loads(receiver.receive_all(group[1:])[0][1])["seq"] == 0
    assert json.loads(receiver.receive_all(group)[1][1])["seq"] == 48


def test_a_backup_while_records_arrive_is_whole_and_restores(tmp_path):
    table = varied(60)
    site_file(tmp_path)
    with started(tmp_path, "north.toml") as service, Peer(service.broker_port) as logger:
        assert logger.send(table, slice(50)) == 50
        done = threading.Event()

        def trickle():
            for row in range(50, len(table) - 1):
                if logger.send(table, slice(row, row + 1)) is None or done.wait(0.02):
                    return

        sending = threading.Thread(target=trickle)
        sending.start()
        backup = interrow("backup", "records.sqlite", "-o", "saved/copy.sqlite", cwd=tmp_path)
        done.set()
        sending.join()
        assert logger.send(table) == len(table)
    copied = stored_numbers(tmp_path / "saved/copy.sqlite")
    assert copied == list(range(1, len(copied) + 1)) and 50 < len(copied) < len(table)
    assert f"Copied {len(copied):,} records" in backup.stdout
    assert os.listdir(tmp_path / "saved") == ["copy.sqlite"]  # noqa: PTH208
    restore = "backup", "saved/copy.sqlite", "-o", "records.sqlite"
    assert "exists already" in interrow(*restore, cwd=tmp_path).stderr
    assert "is a folder" in interrow(*restore[:3], "saved", cwd=tmp_path).stderr
    assert "is not a store" in interrow("backup", "north.toml", "-o", "copy", cwd=tmp_path).stderr
    (tmp_path / "records.sqlite").unlink()
    assert interrow(*restore, cwd=tmp_path).returncode == 0
    with started(tmp_path, "north.toml") as service, Peer(service.broker_port) as logger:
        service.results_until(table.head(len(copied)))
        assert logger.send(table, slice(-1, None)) == len(copied)  # The logger resends from there.


@pytest.mark.parametrize("embedded", [True, False], ids=["embedded", "mosquitto"])
def test_strangers_are_refused(tmp_path, certificates, embedded):
    authority, table = str(certificates / "authority.pem"), varied(1)
    site_file(
        tmp_path,
        text=f"[mqtt]\nbroker = 'mqtts://localhost'\nauthority = '{authority}'",
        loggers="ab",
    )
    calls = ["loggers north.toml", "add ann", "add service --host", "mosquitto -o m"]
    printed = [
        interrow("access", *call.split(), "--credentials", "c.json", cwd=tmp_path) for call in calls
    ]
    passwords = dict(
        line.split("\t") for output in printed[:3] for line in output.stdout.splitlines()
    )
    pem, key = certificates / "server.pem", certificates / "server.key"
    arguments = ["north.toml", "--credentials", "c.json", "--certificate", pem, "--key", key]
    host = {"INTERROW_HOST_USER": "service", "INTERROW_HOST_PASSWORD": passwords["service"]}
    with ExitStack() as stack:
        if not embedded:
            settings = f"certfile {pem}\nkeyfile {key}\npassword_file {tmp_path}/m/interrow.passwords\nacl_file {tmp_path}/m/interrow.acl"
            port = stack.enter_context(running_mosquitto(tmp_path, settings)).port
            arguments += ["--broker", f"mqtts://{LOOPBACK}:{port}"]
        service = stack.enter_context(started(tmp_path, *arguments, env=os.environ | host))
        service.tls = ssl.create_default_context(cafile=authority)

        def peer(logger, name, password):
            return stack.enter_context(
                Peer(service.broker_port, "north", logger, (name, password), authority)
            )

        assert not peer("a", "north-a", passwords["north-b"]).logged_in
        assert peer("b", "north-a", passwords["north-a"]).send(table, timeout=0.3) is None
        assert peer("b", "north-b", passwords["north-b"]).send(table, slice(5)) == 5
        ann = "ann", passwords["ann"]
        for path in ("/", "/api/v1/sites", "/sites/north/daily.csv", "/live/events", "/nothing"):
            for login in (None, ("ann", "guess"), ("north-a", passwords["north-a"])):
                assert service.get(path, login)[0] == 401
        assert service.get("/", headers={"Authorization": "Basic \xff"})[0] == 401
        status = service.api("status", login=ann)
        assert (status["records_stored"], status["refused"]["page"]) == (5, 11)
        assert not embedded or {"login", "topic"} <= status["refused"].keys()
        reader = peer("a", *ann)
        reader.client.subscribe("interrow/v1/north/results")
        eventually(lambda: reader.received)
        shown = b"".join(service.get(path, ann)[1] for path in ("/", "/sites/north/report.html"))
    assert b"5 intervals" in shown
    shown += b"".join(path.read_bytes() for path in (*tmp_path.glob("records.*"), service.log))
    assert not any(password.encode() in shown for password in passwords.values())


def test_unusable_options_are_refused_with_advice(tmp_path):
    site_file(tmp_path)
    Store(tmp_path / "new.sqlite").close()
    with closing(sqlite3.connect(tmp_path / "new.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    newer = (tmp_path / "new.sqlite").read_bytes()
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        for arguments, status, words in (
            ("--listen 0.0.0.0", 1, "needs --credentials"),
            ("--store new.sqlite", 1, "Upgrade interrow"),
            (f"--port {port}", 1, "another --port"),
            (f"--broker-port {port}", 1, "--broker-port"),
            ("north.toml", 1, "Give each its own"),
            ("--key k.pem", 2, "both or neither"),
        ):
            done = interrow(
                "serve", "north.toml", "--port", 0, *arguments.split(), cwd=tmp_path, timeout=60
            )
            assert (
                done.returncode == status
                and words in done.stderr
                and "Traceback" not in done.stderr
            )
    assert [path.read_bytes() for path in tmp_path.glob("new.*")] == [newer]


def test_the_systemd_unit_passes_valid_options_to_serve():
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string((ROOT / "docs/examples/interrow.service").read_text().replace("\\\n", ""))
    _, name, *arguments = shlex.split(unit["Service"]["ExecStart"])
    options = typer.main.get_command(app).commands[name].make_context(name, arguments).params
    assert options["listen"] == "0.0.0.0" and options["credentials"] and options["certificate"]


def test_the_service_itself_loads_no_pandas():
    program = "import sys, interrow.service.runner; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
