"""What `interrow logger` calls over the serial port. Each function prints one line of JSON."""

import json
import time
from typing import Any

from interrow_logger import boot, scheduler
from interrow_logger.hints import Task
from interrow_logger.interval import Interval
from interrow_logger.station import Station
from interrow_logger.storage.batches import BatchEncoder

_batches = BatchEncoder()


def _station() -> Any:
    """The one that was interrupted, whose uptime and records in memory still matter."""
    boot.console_seconds_left = boot.CONSOLE_SECONDS
    if not boot.station:
        boot.station = Station()
    return boot.station


def _rest(milliseconds: int) -> int:
    time.sleep_ms(milliseconds)
    return 0


def _finish(task: Task) -> None:
    scheduler.run([task], _rest, lambda: None)


def attach(utc: int) -> None:
    """Save what the coming restart would lose, and describe the logger."""
    station = _station()
    records = station.records
    records.open_flash()  # it may have been interrupted in a write
    try:
        if records.flash and records.boot and not station.clock.is_set:
            records.flash.save_boot_time(records.boot, utc - station.clock.uptime())
    except OSError:
        records.flash_errors += 1
    records.flush_memory()
    for journal in records.journals():
        journal.is_suspect = False
    for device in station.devices.values():
        device.set_up()
    if station.decider and not station.decider.decision:
        _finish(station.decider.restore())
    described = {key: station.config[key] for key in ("site", "logger")}
    described["status"] = station.status(False)
    described["journals"] = [[it.identity, it.acked, it.next_seq - 1] for it in records.journals()]
    described["in_memory"] = (
        records.memory.next_seq - records.memory.oldest_seq if records.memory else 0
    )
    print(json.dumps(described))


def read_sensors() -> None:
    station = _station()
    _rest(1000)  # they may only just have been given power
    scratch = Interval(len(station.variables))
    for bus, sensors in station.buses():
        _finish(station.sampler.read_sensors(bus, sensors, scratch, station.clock.uptime()))
    print(
        json.dumps(
            [[it.name, None if it.fault else it.latest, it.fault] for it in station.variables]
        )
    )


def scan_buses() -> None:
    found: dict[str, list[str]] = {}
    for name, device in _station().devices.items():
        if hasattr(device, "scan"):
            found[name] = []
            _finish(device.scan(found[name]))
    print(json.dumps(found))


def set_clock(utc: int) -> None:
    clock = _station().clock
    clock.set(utc)
    clock.sync_rtc()
    print(json.dumps(bool(clock.rtc) and clock.rtc.read() is not None))


def batch(journal: int, start: int) -> None:
    print(_batches.encode(_station().records.journals()[journal], start, 0)[0])


def schema(journal: int, identity: str) -> None:
    print(_station().records.journals()[journal].schema_text(identity))


def acknowledge(journal: int, number: int) -> None:
    _station().records.journals()[journal].acknowledge(number)
    print("null")
