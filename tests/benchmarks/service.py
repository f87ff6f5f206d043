"""`interrow serve` under load: python -m tests.benchmarks.service [backlog] [page]

Every logger is simulated, and sends the demo station's 70 columns. Exits 1 if a target is missed.
"""

import asyncio
import json
import multiprocessing
import sqlite3
import statistics
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from paho.mqtt.client import CallbackAPIVersion, Client

import interrow
from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.packets import encode_field, encode_packet
from interrow.protocol import logger_topic_prefix
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import Receiver
from interrow_hil.demo.station import SITE_FILE
from tests.browser import chromium
from tests.conftest import eventually, running_mosquitto
from tests.conftest import interrow as command
from tests.host.support.service import Peer, messages, started

LOGGERS, WEEK = 500, 7 * 96
BATCH, ACK_TIMEOUT_S = 10, 15  # as the firmware's, for these records


def demo_days(folder):
    assert command("demo", "--days", 2, "-o", folder / "demo").returncode == 0
    site = interrow.load_site(folder / "demo/site.toml")
    with closing(sqlite3.connect(folder / "demo/records.sqlite")) as database:
        columns = json.loads(database.execute("SELECT body FROM schemas").fetchone()[0])["columns"]
    return interrow.load_table(site)[columns]


def repeated(days, rows):
    """Return rows that repeat the days and end three hours ago, each at its own time of day."""
    last = pd.Timestamp.now("Etc/GMT+6").tz_localize(None).floor("15min") - pd.Timedelta(hours=3)
    ends = pd.date_range(end=last, periods=rows, freq="15min", unit="us", name="TIMESTAMP_END")
    table = days.iloc[(ends - days.index[0]) // pd.Timedelta("15min") % len(days)].set_axis(ends)
    table.insert(0, "TIMESTAMP_START", ends - pd.Timedelta("15min"))
    return table


def site_files(folder, count):
    names = [f"s{number}" for number in range(count)]
    for name in names:
        text = SITE_FILE.read_text().replace('id = "demo"', f'id = "{name}"')
        (folder / f"{name}.toml").write_text(f"{text}\n[irrigation]\n")
    return [f"{name}.toml" for name in names]


async def next_ack(reader):
    while True:
        kind, length = await reader.readexactly(2)
        body = await reader.readexactly(length)
        if kind >> 4 == 3:
            return json.loads(body[2 + int.from_bytes(body[:2]) :])["seq"]


async def logger(port, number, schema, batches, progress):
    """Send each batch and wait for its acknowledgement, going on from what the host holds."""
    topic = logger_topic_prefix(f"s{number}", "station").encode()
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    writer.write(
        encode_packet(
            0x10, encode_field(b"MQTT") + b"\4\2\0\0" + encode_field(b"logger%d" % number)
        )
    )
    writer.write(encode_packet(0x82, b"\0\1" + encode_field(topic + b"ack") + b"\0"))
    writer.write(
        encode_packet(0x33, encode_field(topic + schema[0].encode()) + b"\0\2" + schema[1])
    )
    held = 0
    while held < WEEK:
        writer.write(
            encode_packet(0x32, encode_field(topic + b"records") + b"\0\3" + batches[held // BATCH])
        )
        with suppress(TimeoutError):
            async with asyncio.timeout(ACK_TIMEOUT_S):
                reached = await next_ack(reader)
            progress.value += reached - held
            held = reached
    writer.close()


def fleet(port, table, progress):
    schema, *batches = messages(table.head(WEEK), size=BATCH)
    payloads = [payload.replace(b" ", b"") for _, payload in batches]

    async def run():
        await asyncio.gather(*(logger(port, n, schema, payloads, progress) for n in range(LOGGERS)))

    asyncio.run(run())


def start_fleet(port, table):
    progress = multiprocessing.RawValue("q", 0)
    process = multiprocessing.Process(target=fleet, args=(port, table, progress), daemon=True)
    process.start()
    return process, progress, time.monotonic()


def bare_rate(port, table):
    """Return the rate of the peer, a paho client that acknowledges but stores nothing."""

    def acknowledge(client, _, message):
        seq = json.loads(message.payload)["records"][-1]["seq"]
        client.publish(message.topic.replace("/records", "/ack"), json.dumps({"seq": seq}))

    client, ready = Client(CallbackAPIVersion.VERSION2), threading.Event()
    client.on_message, client.on_subscribe = acknowledge, lambda *_: ready.set()
    client.connect(LOOPBACK, port)
    client.subscribe("interrow/v1/+/+/records")
    client.loop_start()
    ready.wait()
    process, _, began = start_fleet(port, table)
    process.join()
    assert process.exitcode == 0
    rate = LOGGERS * WEEK / (time.monotonic() - began)
    client.disconnect()
    client.loop_stop()
    return rate


def peak_megabytes(service):
    """Return the sum of each process's own peak memory."""
    parent = psutil.Process(service.process.pid)
    statuses = (
        Path(f"/proc/{process.pid}/status").read_text() for process in [parent, *parent.children()]
    )
    return sum(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) * 1024 / 1e6


def delays_to_page(page, sender, table, rows):
    """Return the longest time from publishing a record to seeing its results in the page."""
    delays = []
    for row in rows:
        time.sleep(1)
        began, stamp = time.monotonic(), f"{table.index[row]:%Y-%m-%d %H:%M}"
        sender.send(table, slice(row, row + 1))
        page.evaluate(
            """stamp => new Promise((done) => setInterval(() =>
                document.getElementById("until")?.textContent === stamp && done(), 10))""",
            stamp,
        )
        delays.append(time.monotonic() - began)
    print(f"  new record to page: {statistics.median(delays):.2f} s, at worst {max(delays):.2f}")
    return max(delays)


def backlog(folder, days):
    table, total = repeated(days, WEEK + 10), LOGGERS * WEEK
    with running_mosquitto(folder, "allow_anonymous true\nmax_queued_messages 20000") as broker:
        peer = bare_rate(broker.port, table)
        arguments = *site_files(folder, LOGGERS), "--broker", f"mqtt://{LOOPBACK}:{broker.port}"
        with started(folder, *arguments) as service:
            process, progress, began = start_fleet(broker.port, table)
            eventually(lambda: progress.value > total / 2, 600)
            while_up, memory = progress.value / (time.monotonic() - began), peak_megabytes(service)
            service.process.kill()
            service.process.wait()
        with started(folder, *arguments) as service, ExitStack() as stack:
            process.join()
            rate, delivered = total / (time.monotonic() - began), time.monotonic()
            with closing(sqlite3.connect(folder / "records.sqlite")) as database:
                held = np.array(database.execute("SELECT journal, seq FROM records").fetchall())
            distinct = len(np.unique(held, axis=0))
            print(f"{LOGGERS} loggers, a week each, with a SIGKILL midway")
            print(f"  stored {len(held):,} of {total:,}; {len(held) - distinct} doubled")
            print(f"  {rate:,.0f} records/s in all, and {while_up:,.0f} before the kill")
            print(f"  that is {while_up / peer:.2f} of a client that stores nothing ({peer:,.0f})")
            page, _, _ = stack.enter_context(chromium())
            page.goto(f"{service.url}/sites/s7")
            sender = stack.enter_context(Peer(broker.port, "s7", "station"))
            delay = delays_to_page(page, sender, table, range(WEEK, WEEK + 10))
            stack.close()
            while any(
                (site["results"] or {}).get("until", "") < f"{table.index[WEEK - 1]:%Y-%m-%d %H:%M}"
                for site in service.api("sites")["sites"]
            ):
                time.sleep(2)
            print(f"  every site's models were done {time.monotonic() - delivered:.0f} s later")
            memory = max(memory, peak_megabytes(service))
            print(f"  {memory:.0f} MB")
    return len(held) == distinct == total and rate >= 5000 and memory < 500 and delay < 2


def seconds_to_open(url):
    """Return the seconds to the load event and to the first plot, with nothing cached."""
    with chromium() as (page, _, _):
        page.goto(url)
        return page.evaluate(
            """() => new Promise((done) => setInterval(() => document.querySelector(".main-svg") &&
                done([performance.getEntriesByType("navigation")[0].loadEventEnd / 1000,
                      performance.now() / 1000]), 10))"""
        )


def page(folder, days):
    rows = 1826 * 96
    table, [site] = repeated(days, rows + 10), site_files(folder, 1)
    with closing(Store(folder / "five.sqlite")) as store:
        for kind, payload in messages(table, slice(rows)):
            Receiver(store).receive(LoggerName("s0", "station"), kind, payload)
    began = time.monotonic()
    with started(folder, site, "--store", "five.sqlite") as service:
        eventually(lambda: service.api("sites/s0")["results"], 600)
        first = time.monotonic() - began
        while service.api("status")["days_waiting"]:
            time.sleep(0.5)
        print(f"Five years: first answer in {first:.1f} s, all in {time.monotonic() - began:.0f} s")
        opens, plots = np.median([seconds_to_open(service.url) for _ in range(5)], axis=0)
        (folder / "peer.html").write_bytes(service.get("/sites/s0/report.html")[1])
        peer = np.median([seconds_to_open((folder / "peer.html").as_uri())[0] for _ in range(3)])
        print(f"  the page opens in {opens:.2f} s, and has its first plot at {plots:.2f} s")
        print(f"  a month's report.html, from disk, opens in {peer:.2f} s")
        with chromium() as (tab, _, _), Peer(service.broker_port, "s0", "station") as sender:
            tab.goto(service.url)
            delay = delays_to_page(tab, sender, table, range(rows, rows + 10))
        began = time.monotonic()
        size = len(service.get("/sites/s0/intervals.csv")[1]) / 1e6
        print(f"  intervals.csv, {size:.0f} MB, comes in {time.monotonic() - began:.1f} s")
        memory = peak_megabytes(service)
    sizes = [(folder / f"five.sqlite{suffix}").stat().st_size / 1e6 for suffix in ("", "-results")]
    print(f"  {memory:.0f} MB; store {sizes[0]:.0f} MB, results {sizes[1]:.0f} MB")
    return opens < 1 and delay < 2 and memory < 500


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sample = demo_days(Path(scratch))
        parts = [
            part for part in (backlog, page) if part.__name__ in sys.argv or len(sys.argv) == 1
        ]
        met = [part(Path(scratch), sample) for part in parts]
    sys.exit(not all(met))
