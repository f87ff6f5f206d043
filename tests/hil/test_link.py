"""The logger's network link over real sockets, with faults, commands and TLS."""

import json
import shutil
import socket
import subprocess
import threading
from contextlib import ExitStack, contextmanager

import pytest
import trustme
from paho.mqtt.client import CallbackAPIVersion, Client

from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import find_free_port
from interrow.store.database import Store
from tests.conftest import program, running_mosquitto
from tests.hil.rig import HOUR, NOON, during, logger_site, run_logger

TOPIC = "interrow/v1/north/a/"


def assert_nothing_lost(run, hours):
    assert run.records["seq"].tolist() == list(range(1, round(4 * hours) + 1))
    assert set(run.table["TA_N"]) == {150}
    assert set(run.records["flags"]) == {0}
    assert run.status["overruns"] == 0


@pytest.mark.parametrize(
    "fault", ["outage", "half_open", "blocked", "dropped", "cut", "delayed", "pieces"]
)
def test_a_faulty_link_loses_no_record_and_delays_no_sample(tmp_path, fault):
    run = run_logger(
        logger_site(tmp_path),
        5,
        changes=during(1000, 4 * HOUR, "link", fault),
        reply_timeout_ms=1000,
    )
    assert_nothing_lost(run, 5)
    # Backing off to 15 minutes allows about 20 tries in 4 hours.
    assert (0 if fault == "pieces" else 1) <= run.status["link_failures"] <= 40


def test_a_backlog_goes_in_batches(tmp_path, monkeypatch):
    sizes, add = [], Store.add_batch
    monkeypatch.setattr(
        Store,
        "add_batch",
        lambda *arguments: sizes.append(len(arguments[2].records)) or add(*arguments),
    )
    assert_nothing_lost(
        run_logger(logger_site(tmp_path), 25, changes=during(0, 24 * HOUR, "link", "outage")), 25
    )
    assert max(sizes) > 20


def test_a_host_that_lost_its_store_gets_everything_again(tmp_path):
    site = logger_site(tmp_path)
    run_logger(site, 1)
    (tmp_path / "records.sqlite").unlink()
    assert sorted(run_logger(site, 1, start=NOON + 2 * HOUR).records["seq"]) == list(range(1, 9))


def test_a_copied_flash_reuses_numbers_yet_loses_nothing(tmp_path):
    site, flash = logger_site(tmp_path), tmp_path / "board/flash.bin"
    run_logger(site, 0.5)
    shutil.copy(flash, tmp_path / "copy")
    run_logger(site, 1, start=NOON + HOUR)
    shutil.copy(tmp_path / "copy", flash)
    site = logger_site(tmp_path, logger="sample = 10")
    assert len(run_logger(site, 1, start=NOON + 3 * HOUR + 300).table) == 10


@contextmanager
def repeating(action):
    stop = threading.Event()

    def loop():
        while not stop.wait(0.05):
            action()

    thread = threading.Thread(target=loop)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_commands_arrive_after_the_broker_has_restarted_and_forgotten(tmp_path):
    port = find_free_port()
    junk = [
        b"__import__('os').remove('main.py')",
        b"[" * 400,
        b"\xff",
        b"x" * 5000,
        b'{"command":"set_clock","time":"x"}',
    ]
    commands, statuses = [*junk, b'{"command":"sample_now"}', b'{"command":"resend","from":1}'], []

    def on_status(client, _, message):
        statuses.append(json.loads(message.payload))
        if statuses[-1].get("backlog") == 0 and statuses[-1]["uptime"] > 2 * HOUR:
            while commands:
                client.publish(TOPIC + "command", commands.pop(0))

    with ExitStack() as first_broker, ExitStack() as second_broker:
        broker = first_broker.enter_context(running_mosquitto(tmp_path, port=port))

        def restart(event):
            if event["event"] == "hour" and event["time"] == NOON + HOUR:
                first_broker.close()
                second_broker.enter_context(running_mosquitto(tmp_path, port=port))
                user = Client(CallbackAPIVersion.VERSION2)
                user.on_message = on_status
                user.connect(LOOPBACK, port)
                user.subscribe(TOPIC + "status")
                user.loop_start()
                second_broker.callback(user.loop_stop)

        run = run_logger(logger_site(tmp_path), 30, broker, on_event=restart, reply_timeout_ms=1000)
    assert run.records["seq"].tolist() == list(range(1, 121))
    assert run.counts["repeated"] >= 8
    assert [set(status["readings"]) for status in statuses if "readings" in status] == [
        {"TA", "RH"}
    ]
    assert not run.events_of("stop")


@contextmanager
def name_server():
    """Yield the port of a DNS server that answers every query with an alias, and then loopback."""
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind((LOOPBACK, 0))
        server.settimeout(0.01)

        def answer():
            try:
                query, client = server.recvfrom(512)
            except TimeoutError:
                return
            alias = bytes.fromhex("c00c 0005 0001 0000003c 0004 0161c00c")
            address = bytes.fromhex("c00c 0001 0001 0000003c 0004 7f000001")
            server.sendto(
                query[:2]
                + bytes.fromhex("8180 0001 0002 0000 0000")
                + query[12:]
                + alias
                + address,
                client,
            )

        with repeating(answer):
            yield server.getsockname()[1]


@pytest.mark.parametrize("wrong", [None, "authority", "name", "password"])
def test_tls_delivers_only_with_the_right_authority_name_and_password(tmp_path, wrong):
    authority, port = trustme.CA(), find_free_port()
    certificate = authority.issue_cert("other.test" if wrong == "name" else "broker.test")
    certificate.private_key_and_cert_chain_pem.write_to_path(tmp_path / "broker.pem")
    (trustme.CA() if wrong == "authority" else authority).cert_pem.write_to_path(
        tmp_path / "ca.pem"
    )
    subprocess.run(
        [program("mosquitto_passwd"), "-b", "-c", tmp_path / "users", "café", "45°"], check=True
    )
    configuration = f"""allow_anonymous true\npassword_file {tmp_path}/users\nlistener {port} {LOOPBACK}
certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem"""
    site = logger_site(
        tmp_path,
        logger='username = "café"',
        mqtt=f'broker = "mqtts://broker.test:{port}"\nauthority = "ca.pem"',
    )
    with running_mosquitto(tmp_path, configuration) as broker, name_server() as dns:
        password = "45" if wrong == "password" else "45°"
        run = run_logger(
            site,
            0.5,
            broker,
            direct=True,
            dns_port=dns,
            mqtt_password=password,
            reply_timeout_ms=1000,
        )
    assert len(run.records) == (0 if wrong else 2)
    assert not run.events_of("stop")
