"""Sets up what a scenario asks for: the logger, its field and its faults."""

import calendar
import datetime
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from interrow.deploy.plan import LoggerPlan, plan_logger
from interrow.errors import InputError
from interrow.mqtt.addresses import LOOPBACK
from interrow.pipeline.load import load_table
from interrow.site.file import Site, with_file_path
from interrow.site.loggers import BrokerAddress
from interrow.variables import START
from interrow_hil.demo.station import with_broker
from interrow_hil.field.replay import replay_field
from interrow_hil.field.signals import Signals, simulate_field
from interrow_hil.scenario.fault_kinds import HOUR, FaultFamily
from interrow_hil.scenario.faults import Fault, board_fault_changes, plan_faults
from interrow_hil.scenario.file import Scenario
from interrow_hil.twins import placeholder_notes
from interrow_hil.virtual_board import VirtualBoard, has_micropython

_DEFAULT_START = datetime.date(2026, 7, 20)
_CLOCK_YEARS = range(2025, 2098)  # within those that a logger's clock accepts
_LEAP_CYCLE = pd.Timedelta(days=1461)
# Faults have these targets, so no device may take their names.
_RESERVED_NAMES = (
    "power",
    "firmware",
    "flash",
    "space",
    "link",
    "ticks",
    "sleep",
    "broker",
    "host",
)


@dataclass(frozen=True)
class ScenarioSetup:
    """Everything that a run needs. `port` is a real board's serial port, if one is used."""

    scenario: Scenario
    seed: int
    plan: LoggerPlan
    signals: Signals
    faults: list[Fault]
    not_applicable: dict[str, str]
    notes: list[str]
    port: str | None

    @property
    def start(self) -> int:
        """The Unix time at which the run starts."""
        return int(self.signals.times[0])

    def build_board(self, folder: Path) -> VirtualBoard:
        """Return a virtual board with the scenario's faults, and time to deliver after them."""
        return VirtualBoard(
            self.plan,
            self.signals,
            folder,
            self.scenario.seconds + _drain_seconds(self.plan, self.faults),
            self.seed,
            board_fault_changes(self.faults),
            heap_kb=8192,
            flash_kb=self.scenario.flash_kb,
        )


def _drain_seconds(plan: LoggerPlan, faults: list[Fault]) -> int:
    """Return the longest that a sound logger needs to deliver everything once the faults end."""
    downtimes = [
        fault.end - fault.start
        for fault in faults
        if fault.family == "power" or fault.kind == "host_kill"
    ]
    return 6 * HOUR + 2 * (plan.logger.send_every or 0) + 2 * max(downtimes, default=0)


def _plan_for_bench(plan: LoggerPlan, notes: list[str]) -> LoggerPlan:
    """Return the plan of the same logger, sending to the scenario's own broker."""
    site, logger = plan.site, plan.logger
    if taken := [name for name in plan.devices if name in _RESERVED_NAMES]:
        raise plan.devices[taken[0]].config_error("", "has a name that scenarios use. Rename it.")
    if logger.wifi is None:
        logger = logger.model_copy(update={"wifi": "bench", "send_every": 6 * HOUR})
        notes.append("The logger has no network, so it was given one that it uses every 6 hours.")
    elif site.mqtt and site.mqtt.authority:
        notes.append("The scenario's broker has no TLS, so the site's certificate was not tried.")
    loggers = [logger if other.id == logger.id else other for other in site.logger]
    site = with_broker(site.model_copy(update={"logger": loggers}), BrokerAddress(LOOPBACK, 1883))
    return plan_logger(site, logger)


def _local_midnight(day: datetime.date, site: Site) -> int:
    return calendar.timegm(day.timetuple()) - round(site.site.utc_offset * 60) * 60


def _replay_inputs(
    scenario: Scenario, site: Site, files: list[Path], seconds: int, seed: int
) -> tuple[Signals, list[str]]:
    """Return signals that replay the scenario's data files, and notes for the user."""
    source = site
    if scenario.input:
        source = with_file_path(site.model_copy(update={"input": scenario.input}), scenario.path)
    table = load_table(
        source.model_copy(update={"input": source.input[:1]}) if files else source, files
    )
    first, last = table[START].iloc[0], table.index[-1]
    start = pd.Timestamp(scenario.start) if scenario.start else first.ceil("D")
    if start < first.floor("D") or start + pd.Timedelta(days=scenario.days) > last.ceil("D"):
        raise InputError(
            f"{scenario.path}: needs {scenario.days:g} days from {start:%Y-%m-%d}, but the data "
            f"run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}. Change days or start."
        )
    notes = list(table.attrs["notes"])
    if cycles := max(0, -((start.year - _CLOCK_YEARS[0]) // 4)):
        table = table.assign(**{START: table[START] + cycles * _LEAP_CYCLE})
        table.index += cycles * _LEAP_CYCLE
        start += cycles * _LEAP_CYCLE
        notes.append(
            f"The data were moved {4 * cycles} years on, since loggers know no older dates."
        )
    signals, replay_notes = replay_field(
        site, table, _local_midnight(start.date(), site), seconds, seed
    )
    return signals, notes + replay_notes


def _unsupported_families(port: str | None) -> dict[FaultFamily, str]:
    """Return the reason for each family of faults that this run cannot have."""
    if port:
        reason = "The host cannot control a real board's power or flash."
        return {"power": reason, "flash": reason}
    return {} if has_micropython() else {"flash": "The emulated flash needs MicroPython."}


def set_up_scenario(
    scenario: Scenario, plan: LoggerPlan, seed: int, data_files: list[Path], port: str | None = None
) -> ScenarioSetup:
    """Plan a scenario's faults, and simulate or replay its field.

    `data_files` are replayed in place of the files of the scenario's, or else the site's, first
    input. `port` is the serial port of a real board to run on.
    """
    notes: list[str] = []
    plan = _plan_for_bench(plan, notes)
    faults, not_applicable = plan_faults(scenario, plan, seed, _unsupported_families(port))
    seconds = scenario.seconds + _drain_seconds(plan, faults)
    if not (port or has_micropython()):
        notes.append(
            "MicroPython is not installed, so the firmware ran on CPython: no write was torn."
        )
    if scenario.input or data_files:
        signals, replay_notes = _replay_inputs(scenario, plan.site, data_files, seconds, seed)
        notes += replay_notes
    else:
        day = scenario.start or _DEFAULT_START
        if day.year not in _CLOCK_YEARS:
            years = f"{_CLOCK_YEARS[0]} to {_CLOCK_YEARS[-1]}"
            raise InputError(f"{scenario.path}: start must be in the years {years}.")
        signals = simulate_field(plan.site, _local_midnight(day, plan.site), seconds, seed)
    notes += placeholder_notes(plan, signals)
    return ScenarioSetup(scenario, seed, plan, signals, faults, not_applicable, notes, port)
