"""A simulation's answer, in words."""

import datetime

from interrow.errors import counted
from interrow.reports.simulation_crops import crop_headlines, crop_lines, crop_verdict
from interrow.reports.summary import Headline
from interrow.simulation.outlook import outlook_of
from interrow.simulation.pairs import pairs_of, score_pairs
from interrow.simulation.run import Trial
from interrow.simulation.tables import water_budget
from interrow.variables import FLUXES

MODEL_TITLES = {"shaw": "Column after RZ-SHAW", "lshm": "Column after LSHM"}
_UNITS = dict.fromkeys(FLUXES, "W/m²") | {
    "T_SURFACE": "K",
    "TS": "K",
    "SWC": "%",
    "LAI": "",
    "CANOPY_HEIGHT": "m",
    "BIOMASS": "kg/ha",
    "GRAIN": "kg/ha",
}


def unit_of(variable: str) -> str:
    """Of an error in it."""
    return _UNITS.get(variable, "mm")


def verdict(trial: Trial) -> tuple[str, str]:
    """A headline and its reason."""
    if found := crop_verdict(trial):
        return found
    outlook = outlook_of(trial)
    if not outlook.has_crop:
        return "Irrigation is not due", f"On {outlook.today} the field has no leaves."
    state = (
        f"On {outlook.today} the root zone is {abs(outlook.depletion):.0f} mm "
        f"{'below' if outlook.depletion >= 0 else 'above'} field capacity. "
        f"A depletion of {outlook.allowed:.0f} mm is allowed."
    )
    if (days := outlook.days_until_due) is None:
        if not outlook.days_ahead:
            return "Irrigation is not due at the record's end", state
        return f"Irrigation is not due in the next {counted(outlook.days_ahead, 'day')}", state
    refill = f"{state} A refill {'then ' * (days > 0)}takes {outlook.refill:.0f} mm."
    if days == 0:
        return "Irrigation is due at the record's end", refill
    date = outlook.today + datetime.timedelta(days)
    return f"Irrigation is due in {counted(days, 'day')}, on {date}", refill


def headlines(trial: Trial) -> list[Headline]:
    water = water_budget(trial.course)
    used = f"{water.transpiration:.0f} transpired, {water.evaporation:.0f} evaporated"
    given = f"{water.rain:.0f} rain, {water.irrigation:.0f} irrigation"
    lost = f"{water.drainage:.0f} drained, {water.runoff:.0f} ran off"
    return [
        *crop_headlines(trial),
        Headline("ET", f"{water.evaporation + water.transpiration:.0f} mm", used),
        Headline("Water in", f"{water.rain + water.irrigation:.0f} mm", given),
        Headline("Water lost", f"{water.drainage + water.runoff:.0f} mm", lost),
        Headline("Change in storage", f"{water.stored:+.0f} mm", "in the whole column"),
    ]


def period(trial: Trial) -> str:
    """That the totals are for."""
    dates, ahead = trial.daily.index, outlook_of(trial).days_ahead
    forecast = f", with {counted(ahead, 'day')} of forecast" * (ahead > 0)
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}{forecast}"


def summary_lines(trial: Trial) -> list[str]:
    lines = [f"{MODEL_TITLES[trial.settings.model]}, {period(trial)}"]
    lines += crop_lines(trial)
    lines += [f"  {it.label}: {it.value} ({it.detail})" for it in headlines(trial)]
    lines += [
        f"  {it.measured}, {it.period}: RMSE {it.rmse:.2f} {unit_of(it.measured)}".rstrip()
        + f" over {counted(it.n, 'measurement')}"
        for it in score_pairs(trial, pairs_of(trial))
        if it.period != "daytime"
    ]
    return [*lines, "{}. {}".format(*verdict(trial))]
