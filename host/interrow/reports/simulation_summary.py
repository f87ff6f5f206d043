"""A simulation's main results in words, for its report and for the terminal."""

import datetime

from interrow.errors import format_count
from interrow.reports.series import variable_unit
from interrow.reports.simulation_crops import crop_conclusion, crop_headlines, crop_summary_lines
from interrow.reports.summary import Headline
from interrow.simulation.outlook import irrigation_outlook
from interrow.simulation.pairs import pair_measurements, score_pairs
from interrow.simulation.run import ColumnRun
from interrow.simulation.tables import water_budget
from interrow.units import format_unit

COLUMN_MODEL_TITLES = {"shaw": "Column after RZ-SHAW", "lshm": "Column after LSHM"}


def error_unit(variable: str) -> str:
    """Return the unit of an error in a scored variable. A difference of temperatures is in K."""
    unit = variable_unit("P" if variable == "ROOT_ZONE_WATER" else variable)  # Both are depths.
    return "K" if unit == format_unit("degC") else unit


def simulation_conclusion(run: ColumnRun) -> tuple[str, str]:
    """Return a headline on the yield or on when irrigation is due, and its explanation."""
    if conclusion := crop_conclusion(run):
        return conclusion
    outlook = irrigation_outlook(run)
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


def simulation_headlines(run: ColumnRun) -> list[Headline]:
    """Return the headlines on the crops and on the water budget."""
    water = water_budget(run.trajectory)
    used = f"{water.transpiration:.0f} transpired, {water.evaporation:.0f} evaporated"
    supplied = f"{water.rain:.0f} rain, {water.irrigation:.0f} irrigation"
    lost = f"{water.drainage:.0f} drained, {water.runoff:.0f} ran off"
    return [
        *crop_headlines(run),
        Headline("ET", f"{water.evaporation + water.transpiration:.0f} mm", used),
        Headline("Water in", f"{water.rain + water.irrigation:.0f} mm", supplied),
        Headline("Water lost", f"{water.drainage + water.runoff:.0f} mm", lost),
        Headline("Change in storage", f"{water.stored:+.0f} mm", "in the whole column"),
    ]


def format_period(run: ColumnRun) -> str:
    """Return the simulated dates as text, with the length of any forecast."""
    dates, ahead = run.daily.index, irrigation_outlook(run).days_ahead
    forecast = f", with {format_count(ahead, 'day')} of forecast" * (ahead > 0)
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}{forecast}"


def summary_lines(run: ColumnRun) -> list[str]:
    """Return the lines that `interrow simulate` prints."""
    lines = [f"{COLUMN_MODEL_TITLES[run.settings.model]}, {format_period(run)}"]
    lines += crop_summary_lines(run)
    lines += [
        f"  {headline.label}: {headline.value} ({headline.detail})"
        for headline in simulation_headlines(run)
    ]
    lines += [
        f"  {score.measured}, {score.period}: "
        + f"RMSE {score.rmse:.2f} {error_unit(score.measured)}".rstrip()
        + f" over {format_count(score.n, 'measurement')}"
        for score in score_pairs(run, pair_measurements(run))
        if score.period != "daytime"
    ]
    return [*lines, "{}. {}".format(*simulation_conclusion(run))]
