"""A simulation's answer, in words."""

import datetime

from interrow.errors import format_count
from interrow.reports.simulation_crops import crop_conclusion, crop_headlines, crop_summary_lines
from interrow.reports.summary import Headline
from interrow.simulation.outlook import irrigation_outlook
from interrow.simulation.pairs import pair_measurements, score_pairs
from interrow.simulation.run import ColumnRun
from interrow.simulation.tables import water_budget
from interrow.variables import ENERGY_FLUXES

COLUMN_MODEL_TITLES = {"shaw": "Column after RZ-SHAW", "lshm": "Column after LSHM"}
_UNITS = dict.fromkeys(ENERGY_FLUXES, "W/m²") | {
    "T_SURFACE": "K",
    "TS": "K",
    "SWC": "%",
    "LAI": "",
    "CANOPY_HEIGHT": "m",
    "BIOMASS": "kg/ha",
    "GRAIN": "kg/ha",
}


def error_unit(variable: str) -> str:
    """Of an error in it."""
    return _UNITS.get(variable, "mm")


def simulation_conclusion(trial: ColumnRun) -> tuple[str, str]:
    """A headline and its reason."""
    if found := crop_conclusion(trial):
        return found
    outlook = irrigation_outlook(trial)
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
        return f"Irrigation is not due in the next {format_count(outlook.days_ahead, 'day')}", state
    refill = f"{state} A refill {'then ' * (days > 0)}takes {outlook.refill:.0f} mm."
    if days == 0:
        return "Irrigation is due at the record's end", refill
    date = outlook.today + datetime.timedelta(days)
    return f"Irrigation is due in {format_count(days, 'day')}, on {date}", refill


def simulation_headlines(trial: ColumnRun) -> list[Headline]:
    water = water_budget(trial.trajectory)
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


def format_period(trial: ColumnRun) -> str:
    """That the totals are for."""
    dates, ahead = trial.daily.index, irrigation_outlook(trial).days_ahead
    forecast = f", with {format_count(ahead, 'day')} of forecast" * (ahead > 0)
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}{forecast}"


def summary_lines(trial: ColumnRun) -> list[str]:
    lines = [f"{COLUMN_MODEL_TITLES[trial.settings.model]}, {format_period(trial)}"]
    lines += crop_summary_lines(trial)
    lines += [f"  {it.label}: {it.value} ({it.detail})" for it in simulation_headlines(trial)]
    lines += [
        f"  {it.measured}, {it.period}: RMSE {it.rmse:.2f} {error_unit(it.measured)}".rstrip()
        + f" over {format_count(it.n, 'measurement')}"
        for it in score_pairs(trial, pair_measurements(trial))
        if it.period != "daytime"
    ]
    return [*lines, "{}. {}".format(*simulation_conclusion(trial))]
