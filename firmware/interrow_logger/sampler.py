"""Reads the sensors at their fixed steps. Each bus has its own task, so none holds up another."""

from math import isnan
from typing import Final

from interrow_core.numeric import NAN
from interrow_core.sampling import (
    NO_REPLY,
    OUT_OF_RANGE,
    OVERRUN,
    SENSOR_ERROR,
    STUCK,
    unwrap_angle,
)
from interrow_logger.clock import Clock
from interrow_logger.device import Device, Sensor, SensorError
from interrow_logger.hints import Task
from interrow_logger.interval import Interval, IntervalQueue

_LATE_MS: Final = 2500  # later than this, a sample is skipped


class Variable:
    """One logged quantity, with its valid range and its test for a stuck sensor."""

    def __init__(self, name: str, low: float, high: float, stuck_after: int, kind: str) -> None:
        self.name = name
        self.low = low
        self.high = high
        self.stuck_after = stuck_after
        self.kind = kind  # "mean", "total", "angle", or "ends" to log the last sample too
        self.latest = NAN
        self.fault = 0
        self.changed_at = 0

    def check(self, value: float, uptime: int) -> int:
        """Return a sample's fault flag, or 0 if the sample is good."""
        if value != self.latest:
            self.latest = value
            self.changed_at = uptime
        if not self.low <= value <= self.high:
            return SENSOR_ERROR if isnan(value) else OUT_OF_RANGE
        return STUCK if 0 < self.stuck_after <= uptime - self.changed_at else 0


class Sampler:
    """Reads sensors into the open interval, at multiples of `step` seconds.

    `warm_ms` is how long the sensors need after power-up. A sensor's "slots" give the index in
    `variables` of each of its outputs, or -1 for an output that is not logged.
    """

    def __init__(self, clock: Clock, variables: list[Variable], step: int, warm_ms: int) -> None:
        self._warm_ms = warm_ms
        self._clock = clock
        self._variables = variables
        self._step = step
        self.overruns = 0
        self.requests = 0  # calls of `sample_now`
        self.pending_buses = 0  # buses that have yet to answer the last of those
        self._buses = 0

    def sample_now(self) -> None:
        """Have every sensor read at the next step, whether or not it is due."""
        self.requests += 1
        self.pending_buses = self._buses

    def _add_reading(self, sensor: Sensor, fault: int, interval: Interval, uptime: int) -> None:
        output = 0
        for slot in sensor.settings["slots"]:
            if slot >= 0:
                variable = self._variables[slot]
                value = sensor.values[output]
                variable.fault = fault or sensor.faults[output] or variable.check(value, uptime)
                if variable.fault:
                    interval.tallies[slot].faults |= variable.fault
                else:
                    if variable.kind == "angle":
                        value = unwrap_angle(value, interval.tallies[slot].first)
                    interval.add(slot, value, uptime)
            output += 1

    def read_sensors(self, bus: Device, due: list[Sensor], interval: Interval, uptime: int) -> Task:
        """Start every sensor that can measure alongside the others, then collect from each."""
        failed = None
        for starting in (True, False):
            for sensor in due:
                if failed and sensor in failed:
                    continue
                fault = 0
                try:
                    work = sensor.begin() if starting else sensor.measure()
                    if work:
                        yield from work
                except SensorError as error:
                    fault = error.args[0]
                except OSError:
                    fault = NO_REPLY
                    bus.recover()
                if fault and starting:
                    failed = (failed or []) + [sensor]
                if fault or not starting:
                    self._add_reading(sensor, fault, interval, uptime)

    def run_bus(self, bus: Device, sensors: list[Sensor], intervals: IntervalQueue) -> Task:
        """Read one bus's sensors whenever they are due, for ever."""
        clock, step = self._clock, self._step
        self._buses += 1
        shortest_step = min(sensor.settings["every"] for sensor in sensors)
        yield self._warm_ms
        answered = self.requests
        moment, jumps_seen = 0, -1
        while True:
            if clock.jumps != jumps_seen:
                moment, jumps_seen = clock.now() // step * step + step, clock.jumps
            wait = clock.ms_until(moment)
            if wait > 0:
                yield wait
                continue
            if wait < -_LATE_MS:
                if moment % shortest_step == 0:
                    self.overruns += 1
                    intervals.at(moment).flags |= OVERRUN
            elif moment % shortest_step == 0 or answered != self.requests:
                asked, answered = answered != self.requests, self.requests
                due = [
                    sensor for sensor in sensors if asked or moment % sensor.settings["every"] == 0
                ]
                interval = intervals.at(moment)
                interval.active_reads += 1
                yield from self.read_sensors(
                    bus, due, interval, clock.uptime() - clock.now() + moment
                )
                interval.active_reads -= 1
                if asked and answered == self.requests:
                    self.pending_buses -= 1
            moment += step
