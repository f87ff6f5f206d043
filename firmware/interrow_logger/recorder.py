"""Turns each finished interval into a record."""

from math import isnan
from typing import Final

from interrow_core.numeric import NAN
from interrow_core.sampling import CLOCK_UNSET, PAIR_DISAGREES, pair_mean, sample_mean, sample_total
from interrow_logger.device import load_module
from interrow_logger.hints import Record, Row, Settings
from interrow_logger.interval import Interval
from interrow_logger.sampler import Variable
from interrow_logger.storage.frames import HEAD_FIELDS

_MAX_SCALED: Final = 1e9


class Recorder:
    """Makes records, and carries from one to the next the state that calculations need.

    A record is a list of integers: its head, the scaled values of `config["columns"]`, each
    variable's count of samples, and each variable's fault flags.
    """

    def __init__(self, config: Settings, variables: list[Variable]) -> None:
        self._config = config
        self._variables = variables
        self._previous: Row = {"end": 0}
        self._calculations = [
            load_module("results." + name).Calculation(config) for name in config["results"]
        ]

    def resume(self, record: Record, schema: Settings) -> None:
        """Restore the state held in the last record before a restart, whatever its schema."""
        self._previous["end"] = record[0] or 0
        for name, digits, scaled in zip(schema["columns"], schema["digits"], record[HEAD_FIELDS:]):
            if scaled is not None and name in self._config["carried"]:
                self._previous[name] = scaled / 10**digits

    def _measured_row(self, interval: Interval) -> Row:
        row = {}
        for slot, variable in enumerate(self._variables):
            tally = interval.tallies[slot]
            value = sample_total(tally) if variable.kind == "total" else sample_mean(tally)
            row[variable.name] = (
                value % 360.0 if variable.kind == "angle" and tally.count else value
            )
            if (
                variable.kind == "ends"
                and abs(interval.last_uptime[slot] - interval.end_uptime) <= 1
            ):
                row[variable.name + "_END"] = tally.last
        return row

    def make_record(self, interval: Interval, boot: int) -> Record:
        """Return the record of a finished interval. `boot` is the number of the present run."""
        row = self._measured_row(interval)
        counts: Record = [tally.count for tally in interval.tallies]
        faults: Record = [tally.faults for tally in interval.tallies]
        for name, first, second in self._config["pairs"]:
            one, other = interval.tallies[first], interval.tallies[second]
            row[name] = pair_mean(sample_mean(one), sample_mean(other))
            rejected = isnan(row[name]) and one.count > 0
            counts.append(0 if rejected else one.count + other.count)
            faults.append(one.faults | other.faults | (PAIR_DISAGREES if rejected else 0))
        for calculation in self._calculations:
            calculation.add_columns(row, interval, self._previous)
        carried = [(name, row.get(name, NAN)) for name in self._config["carried"]]
        self._previous = {name: value for name, value in carried if not isnan(value)}
        self._previous["end"] = interval.end

        stamp = None if interval.flags & CLOCK_UNSET else interval.end
        record: Record = [
            stamp,
            boot,
            interval.end_uptime,
            interval.end_uptime - interval.start_uptime,
            interval.flags,
        ]
        for name, digits in zip(self._config["columns"], self._config["digits"]):
            scaled = row.get(name, NAN) * 10**digits
            record.append(round(scaled) if abs(scaled) < _MAX_SCALED else None)
        return record + counts + faults
