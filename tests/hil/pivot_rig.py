"""Builds and runs scenarios with a logger that decides irrigation, in a field that a test sets."""

import numpy as np

from interrow.deploy.plan import plan_logger
from interrow_hil.scenario.expected_decisions import published_decisions
from interrow_hil.scenario.file import Scenario
from interrow_hil.scenario.runner import run_scenario
from interrow_hil.scenario.setup import set_up_scenario
from tests.hil.rig import CLOCK, SDI12, logger_site

WEATHER = CLOCK + SDI12 + 'weather = { type = "atmos41", address = "0" }\n'
RELAY = 'valve = { type = "relay", pin = 14, seconds = 600 }\n'
FULL_COVER = "[canopy]\nlai = 4\nheight = 0.9\n[radiometer]\nzenith = 55\n"
BY_TIME = '[irrigation]\nrule = "time-temperature"\ntemperature = 28\nminutes = 200\n'


def irts(*columns):
    """Return the site file's lines for one IRT for each column."""
    line = '{0} = {{ type = "mlx90614", address = {1}, stuck_after = 0, columns = {{ temperature = "{0}" }} }}\n'
    return "".join(line.format(column, 16 + index) for index, column in enumerate(columns))


def slow(interval, send_every=21600):
    """Return a logger's settings for one sample an interval.

    On real sockets, pass None for `send_every`, or each send would wait seconds for a command.
    """
    sending = f"send_every = {send_every}" if send_every else ""
    return f"sample = {interval}\ninterval = {interval}\n{sending}"


def hot_site(folder, rule="", devices=RELAY, interval=900, send_every=21600):
    """Return a site with one fixed IRT and no weather, whose day closes at 18:00."""
    more = f"{BY_TIME}decide_at = 18\n{rule}"
    return logger_site(folder, CLOCK + irts("T_CANOPY") + devices, slow(interval, send_every), more)


def hot(hours, series):
    """Return the series of a dry day on which the canopy is hot."""
    return {"T_CANOPY": 27 + 9 * np.sin((hours - 8) * np.pi / 12), "P": 0 * hours}


def set_up_with_field(site, days, faults=(), field=hot, seed=1):
    """Set up a scenario. `field(hours, series)` returns series to replace the simulated ones."""
    scenario = Scenario.model_validate({"days": days, "fault": list(faults), "flash_kb": 768})
    setup = set_up_scenario(scenario, plan_logger(site, site.logger[0]), seed, [])
    signals = setup.signals
    signals.series.update(field((signals.times - signals.times[0]) / 3600, signals.series))
    return setup


def run_decision_scenario(site, days, faults=(), field=hot, bug=None):
    """Run a scenario. `bug` holds files that replace the firmware's."""
    return run_scenario(
        set_up_with_field(site, days, faults, field), site.folder, firmware_files=bug
    )


def decisions_by_day(result):
    """Return the last published decision for each day of the month."""
    return {decision.date.day: decision for _, decision in published_decisions(result.run_data)}


def reasons(result):
    return {day: decision.reasons for day, decision in decisions_by_day(result).items()}


def pulse_hours(result):
    return [round(on / 3600, 1) for on, _ in result.run_data.observations.relay_pulses]


def fault(kind, at, lasting=None, **more):
    return {"kind": kind, "at": at, **({"lasting": lasting} if lasting else {}), **more}
