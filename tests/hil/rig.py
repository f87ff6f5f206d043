"""Runs a logger on the virtual board, with a broker and a host."""

import json
import sqlite3
from contextlib import closing, nullcontext
from dataclasses import dataclass

import pandas as pd

import interrow
from interrow.deploy.plan import plan_logger
from interrow.deploy.sources import collect_sources
from interrow.mqtt.broker import embedded_broker
from interrow.mqtt.client import connect_host_client
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import Receiver
from interrow_hil.demo.station import START, with_broker
from interrow_hil.field.signals import Signals, simulate_field
from interrow_hil.virtual_board import FaultChange, VirtualBoard
from tests.host.support.tables import site_with

HOUR = 3600
NOON = START + 12 * HOUR
CLOCK = 'i2c = { type = "i2c", sda = 4, scl = 5 }\nclock = { type = "ds3231" }\n'
SMALL = CLOCK + 'air = { type = "sht4x" }\n'
SDI12 = 'sdi12 = { type = "sdi12", tx = 0, rx = 1, enable = 2 }\n'
SPI = 'spi = { type = "spi", sck = 18, mosi = 19, miso = 16 }\nadc = { type = "ads1220", select = 17 }\n'


def logger_site(folder, devices=SMALL, logger="", more="", mqtt='broker = "mqtt://127.0.0.1"'):
    """Write and load a site file with one logger."""
    folder.mkdir(exist_ok=True)
    heading = f'id = "north"\n{more}\n[mqtt]\n{mqtt}\n[[logger]]\nid = "a"\nwifi = "farm"\n'
    return site_with(folder, f"{heading}{logger}\n[logger.devices]\n{devices}")


def planted(module, right, wrong):
    """Return a firmware file with the text `right` replaced by `wrong`.

    `module` is a driver's name, or a dotted name. The board imports this source before the
    bytecode.
    """
    name = "interrow_logger." + (module.lstrip(".") if "." in module else f"drivers.{module}")
    path = name.replace(".", "/") + ".py"
    source = collect_sources([name])[path]
    assert right in source
    return {f"lib/{path}": source.replace(right, wrong).encode()}


def during(first, last, target, kind, size=0.0):
    """Return the changes that start a fault at the second `first` and end it at `last`."""
    return [FaultChange(first, target, kind, size), FaultChange(last, target, "-")]


@dataclass
class LoggerRun:
    """The events of a finished run, and what reached the store."""

    site: interrow.Site
    signals: Signals
    events: list
    counts: dict
    store: object

    def query(self, sql):
        with closing(sqlite3.connect(self.store)) as database:
            return pd.read_sql(sql, database)

    @property
    def records(self):
        return self.query("SELECT * FROM records")

    @property
    def status(self):
        return json.loads(self.query("SELECT body FROM statuses")["body"][0])

    @property
    def table(self):
        return interrow.load_table(self.site, [self.store])

    def events_of(self, kind):
        return [event for event in self.events if event["event"] == kind]

    def truth(self, name):
        """Return the interval means of what a column's sensor was exposed to."""
        series = self.signals.series[self.signals.series_name(name)]
        signals = Signals(self.signals.times, {}, {name: series})
        means = signals.interval_truth(self.site.logger[0].interval, -6)
        return means[name].reindex(self.table.index)


def run_logger(
    site, hours=1, broker=None, start=NOON, on_event=None, signals=None, direct=False, **board
):
    """Run a site's logger, and fail on any violation or unexpected output.

    With `direct`, the logger connects where its site file says, and only the host uses `broker`.
    """
    seconds = round(hours * HOUR) + 120
    signals = signals or simulate_field(site, start, seconds, 3)
    store_path, events = site.folder / "records.sqlite", []
    with (
        nullcontext(broker) if broker else embedded_broker() as address,
        closing(Store(store_path)) as store,
    ):
        plan = plan_logger(site if direct else with_broker(site, address), site.logger[0])
        virtual = VirtualBoard(plan, signals, site.folder / "board", seconds, **board)
        receiver = Receiver(store, virtual.now)
        with connect_host_client(address, [LoggerName(site.site.id, site.logger[0].id)], receiver):
            for event in virtual.events():
                assert event["event"] != "violation", event
                assert event["event"] != "output" or "replaced_files" in board, event
                events.append(event)
                if on_event:
                    on_event(event)
    return LoggerRun(site, signals, events, receiver.counts, store_path)
