"""The functions that `interrow logger` calls over the serial port. Each prints one line of JSON.

A newer host calls them on boards with older firmware, so their names and answers must stay.
"""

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
    """Return the interrupted station, whose uptime and unsaved records matter, or a new one."""
    boot.console_seconds_left = boot.CONSOLE_SECONDS
    if not boot.station:
        boot.station = Station()
    return boot.station


def _sleep(milliseconds: int) -> int:
    time.sleep_ms(milliseconds)
    return 0


def _run_to_end(task: Task) -> None:
    scheduler.run([task], _sleep, lambda: None)


def attach(utc: int) -> None:
    """Save what the coming restart would lose, and print the logger's identity and status."""
    station = _station()
    records = station.records
    records.open_flash()  # the interrupt may have come during a write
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
        _run_to_end(station.decider.restore())
    description = {key: station.config[key] for key in ("site", "logger")}
    description["status"] = station.status(False)
    description["journals"] = [
        [journal.identity, journal.acked, journal.next_seq - 1] for journal in records.journals()
    ]
    description["in_memory"] = (
        records.memory.next_seq - records.memory.oldest_seq if records.memory else 0
    )
    print(json.dumps(description))


def read_sensors() -> None:
    """Read every sensor once, and print each variable's name, value and fault flags."""
    station = _station()
    _sleep(1000)  # the sensors may only just have been powered
    scratch = Interval(len(station.variables))
    for bus, sensors in station.buses():
        _run_to_end(station.sampler.read_sensors(bus, sensors, scratch, station.clock.uptime()))
    print(
        json.dumps(
            [
                [variable.name, None if variable.fault else variable.latest, variable.fault]
                for variable in station.variables
            ]
        )
    )


def scan_buses() -> None:
    """Print the addresses that answer on each bus."""
    addresses: dict[str, list[str]] = {}
    for name, device in _station().devices.items():
        if hasattr(device, "scan"):
            addresses[name] = []
            _run_to_end(device.scan(addresses[name]))
    print(json.dumps(addresses))


def set_clock(utc: int) -> None:
    """Set the time, and print whether a clock chip has kept it."""
    clock = _station().clock
    clock.set(utc)
    clock.sync_rtc()
    print(json.dumps(bool(clock.rtc) and clock.rtc.read() is not None))


def batch(journal: int, start: int) -> None:
    """Print the batch of records from number `start`. `journal` indexes `attach`'s list."""
    print(_batches.encode(_station().records.journals()[journal], start, 0)[0])


def schema(journal: int, identity: str) -> None:
    """Print the schema that has this id."""
    print(_station().records.journals()[journal].schema_text(identity))


def acknowledge(journal: int, number: int) -> None:
    """Mark a journal's records up to `number` as received by the host."""
    _station().records.journals()[journal].acknowledge(number)
    print("null")
