"""Assembles the logger from its configuration, logger.json, and runs it."""

import gc
import time
from typing import Any, Final

import machine

from interrow_core.sampling import CLOCK_UNSET
from interrow_logger import scheduler
from interrow_logger.clock import Clock
from interrow_logger.device import Device, Sensor, build_devices
from interrow_logger.hints import Settings, Task
from interrow_logger.interval import IntervalQueue
from interrow_logger.recorder import Recorder
from interrow_logger.sampler import Sampler, Variable
from interrow_logger.storage.files import read_json
from interrow_logger.storage.records import RecordStore

CONFIG_FORMAT: Final = 1
_MIN_SLEEP_MS: Final = 1500  # long enough for the clock chip to show that it passed
_MAX_STRETCH_S: Final = 7200  # how far a step of the clock can lengthen an interval


class Station:
    """The whole logger: its clock, devices, records, irrigation decider and uplink."""

    def __init__(self) -> None:
        self.config = config = read_json("logger.json", {})
        if config.get("format") != CONFIG_FORMAT:
            raise ValueError("logger.json is missing or of another release: deploy again")
        self.clock = Clock()
        self.devices = build_devices(config.pop("devices"), self.clock)
        self.variables = [
            Variable(name, *fields)
            for name, fields in zip(config["columns"], config.pop("variables"))
        ]
        self.sampler = Sampler(self.clock, self.variables, config["sample"], config["warm_ms"])
        self.records = RecordStore(config["schema"], config["journal_bytes"])
        self.clock.sync_rtc()
        self.reset_cause = ""
        self._uplink: Any = None
        self.relay: Any = self.devices.get(config["relay"])
        self.decider: Any = None
        if config["rule"]:
            from interrow_logger.irrigation.decider import Decider

            self.decider = Decider(config, self.clock, self.records, self.relay)
        self._recorded_at = 0

    def buses(self) -> list[tuple[Device, list[Sensor]]]:
        """Return each device that has no parent, with the sensors that are read through it."""
        buses: list[tuple[Device, list[Sensor]]] = []
        for bus, names in self.config["buses"]:
            sensors: Any = [self.devices[name] for name in names.split()]
            buses.append((self.devices[bus], sensors))
        return buses

    def status(self, with_readings: bool) -> Settings:
        """Return the status message, with the latest good readings if they are asked for."""
        clock, records = self.clock, self.records
        gc.collect()
        readings = {
            variable.name: variable.latest
            for variable in self.variables
            if not variable.fault and variable.latest == variable.latest
        }
        status = {
            "online": True,
            "journal": records.journal_id,
            "boot": records.boot,
            "uptime": clock.uptime(),
            "time": clock.now() if clock.is_set else None,
            "battery": round(readings["BATTERY"], 2) if "BATTERY" in readings else None,
            "free_heap": gc.mem_free(),
            "reset_cause": self.reset_cause,
            "resets": records.flash.state["resets"] if records.flash else {},
            "backlog": records.backlog(),
            "dropped": records.dropped(),
            "flash_errors": records.flash_errors,
            "clock_faults": clock.rtc_faults,
            "overruns": self.sampler.overruns,
            "link_failures": self._uplink.failures if self._uplink else 0,
            "link_error": self._uplink.last_error if self._uplink else "",
            "faults": {
                variable.name: variable.fault for variable in self.variables if variable.fault
            },
        }
        if self.decider:
            status["decision"] = self.decider.summary()
        if with_readings:
            status["readings"] = readings
        return status

    def _keep_time_and_records(self, intervals: IntervalQueue, recorder: Recorder) -> Task:
        """Correct the clock at every step, and store a record for each finished interval."""
        clock, step = self.clock, self.config["sample"]
        while True:
            # Wake half a second into each step, so that the buses can start on time.
            pace = 1 if intervals.has_ended() else step
            yield clock.ms_until(clock.now() // pace * pace + pace) + 500
            clock.sync_rtc()
            intervals.at(clock.now() + (clock.ms_until(clock.now()) < -250))
            interval = intervals.pop_finished()
            if interval:
                self._recorded_at = clock.uptime()
                if interval.end_uptime > interval.start_uptime:
                    self.records.append(recorder.make_record(interval, self.records.boot))
                    if self.decider and not interval.flags & CLOCK_UNSET:
                        self.decider.on_record(interval.end)

    def _sleep(self, milliseconds: int) -> int:
        """Wait, in a light sleep if possible, and return the milliseconds that the ticks missed."""
        # In a light sleep the relay's timer would stand still.
        is_busy = (self._uplink and self._uplink.network.is_on) or (self.relay and self.relay.is_on)
        if milliseconds < _MIN_SLEEP_MS or is_busy or not self.config["sleep"]:
            time.sleep_ms(milliseconds)
            return 0
        before = time.ticks_ms()
        machine.lightsleep(milliseconds)
        unticked = milliseconds - time.ticks_diff(time.ticks_ms(), before)
        if unticked <= 0:
            return 0
        missed = self.clock.sync_rtc(unticked)
        if not missed:
            time.sleep_ms(min(unticked, 200))  # it woke early; do not spin
        return missed

    def run(self, watchdog: Any, reset_cause: str) -> None:
        """Start every task and run for ever. `reset_cause` says why the last run ended."""
        config, clock = self.config, self.clock
        self.reset_cause = reset_cause
        self.records.count_boot(reset_cause.split(":")[0])
        recorder = Recorder(config, self.variables)
        last = self.records.last()
        if last:
            recorder.resume(*last)
        last_stamp = (last and last[0][0]) or 0
        del last
        intervals = IntervalQueue(
            clock, len(self.variables), config["interval"], config["sample"], last_stamp
        )
        tasks = [self.sampler.run_bus(bus, sensors, intervals) for bus, sensors in self.buses()]
        tasks.append(self._keep_time_and_records(intervals, recorder))
        if self.decider:
            tasks.append(self.decider.run())
        if config["link"]:
            from interrow_logger.telemetry.uplink import Uplink
            from interrow_logger.telemetry.wifi import Wifi

            secrets = read_json("secrets.json", {})
            network = Wifi(config["link"]["wifi"], secrets.get("wifi", ""))
            password = secrets.get("mqtt", "")
            self._uplink = Uplink(
                config, network, password, clock, self.records, self.sampler, self.status
            )
            self._uplink.decider = self.decider
            tasks.append(self._uplink.run())

        def feed() -> None:
            # A logger that runs but records nothing is as dead as one that hangs.
            if clock.uptime() - self._recorded_at < 2 * config["interval"] + _MAX_STRETCH_S:
                watchdog.feed()

        # Every float is a heap object. If garbage filled the heap, the few long-lived ones would
        # fragment it until a batch of records no longer fitted.
        gc.collect()
        gc.threshold(gc.mem_free() // 4)
        scheduler.run(tasks, self._sleep, feed)
