"""A logger that decides irrigation, on the scenario bench, over a field made to order."""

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
    line = '{0} = {{ type = "mlx90614", address = {1}, stuck_after = 0, columns = {{ temperature = "{0}" }} }}\n'
    return "".join(line.format(column, 16 + place) for place, column in enumerate(columns))


def slow(interval, send_every=21600):
    """On real sockets, give no `send_every`: each send would wait seconds for a command."""
    return f"sample = {interval}\ninterval = {interval}\n" + f"send_every = {send_every}" * bool(
        send_every
    )


def hot_site(folder, rule="", devices=RELAY, interval=900, send_every=21600):
    """One fixed IRT and no weather. The day closes at 18:00."""
    more = f"{BY_TIME}decide_at = 18\n{rule}"
    return logger_site(folder, CLOCK + irts("T_CANOPY") + devices, slow(interval, send_every), more)


def hot(hours, series):
    return {"T_CANOPY": 27 + 9 * np.sin((hours - 8) * np.pi / 12), "P": 0 * hours}


def staged(site, days, faults=(), field=hot, seed=1):
    """`field` gives series in place of the simulated ones, from the hours and from those."""
    scenario = Scenario.model_validate({"days": days, "fault": list(faults), "flash_kb": 768})
    found = set_up_scenario(scenario, plan_logger(site, site.logger[0]), seed, [])
    signals = found.signals
    signals.series.update(field((signals.times - signals.times[0]) / 3600, signals.series))
    return found


def trial_of(site, days, faults=(), field=hot, bug=None):
    return run_scenario(staged(site, days, faults, field), site.folder, firmware_files=bug)


def said(trial):
    """The last word on each day of July."""
    return {decision.date.day: decision for _, decision in published_decisions(trial.run_data)}


def reasons(trial):
    return {day: decision.reasons for day, decision in said(trial).items()}


def pulse_hours(trial):
    return [round(on / 3600, 1) for on, _ in trial.run_data.observations.relay_pulses]


def fault(kind, at, lasting=None, **more):
    return {"kind": kind, "at": at, **({"lasting": lasting} if lasting else {}), **more}
