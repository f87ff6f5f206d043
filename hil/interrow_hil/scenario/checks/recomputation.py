"""Checks what the logger computed against the host's models, run on the store."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from interrow.deploy.plan import LoggerPlan
from interrow.errors import InputError, format_count
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.models import calorimetry, cwsi, reference_et
from interrow.pipeline.load import load_table
from interrow.variables import START
from interrow_core.sky import LOW_SUN
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.run_data import CLOCK_FLAGS, RunData, overlaps_any

# A column of the logger's, the host's version, the rows on which the two are comparable, and
# the largest difference that the rounding of a record's values can cause.
Comparison = tuple[str, pd.Series, pd.Series, float]
_SOIL_ROUNDING = 0.001 * 4e6  # J m-3: a thousandth of a kelvin in the wettest soil


def _match_rows(run_data: RunData, table: pd.DataFrame) -> pd.DataFrame:
    """Match the table's rows to the logger's records.

    The column "sound" marks rows that stand for one correctly timed record, and "follows" those
    whose record comes straight after the previous row's.
    """
    plan, records = run_data.setup.plan, run_data.records
    stamps = Counter(record.timestamp for record in records)
    off_flash = overlaps_any(run_data.flash_fault_spans, *run_data.windows)
    rows = pd.DataFrame(
        [
            (order, record.timestamp, record.end, record.flags, off_flash[order])
            for order, record in enumerate(records)
            if record.copies and stamps[record.timestamp] == 1 and not record.flags & CLOCK_FLAGS
        ],
        columns=["order", "stamp", "ended", "flags", "off_flash"],
        dtype=float,
    )
    local = rows["stamp"] + round(plan.site.site.utc_offset * 3600)
    rows = rows.set_index(pd.to_datetime(local, unit="s").dt.as_unit("us")).reindex(table.index)
    rows["sound"] = rows["flags"] == table["RECORD_QC"]
    order = rows["order"].where(rows["sound"])
    rows["follows"] = (order.diff() == 1) & (rows["off_flash"].shift() == 0)
    return rows


def _soil_heat_comparisons(
    plan: LoggerPlan, table: pd.DataFrame, rows: pd.DataFrame
) -> Iterator[Comparison]:
    soil = plan.site.soil
    pits = [pit for pit in soil.pits if f"G0_PIT_{pit.name}_LOGGER" in table]
    if not pits:
        return
    site = plan.site.model_copy(update={"soil": soil.model_copy(update={"pits": pits})})
    recomputed = calorimetry.soil_heat_flux(table, site)
    adjoins = rows["follows"] & (table[START] == table.index.to_series().shift())
    tolerance = (
        0.1 + _SOIL_ROUNDING * max(pit.layers[-1].bottom for pit in pits) / plan.logger.interval
    )
    exact_in_all_pits = adjoins
    for pit in pits:
        # Without both ends' temperatures, logger and host each estimate in their own way.
        has_ends = table[[f"{layer.temperature}_END" for layer in pit.layers]].notna().all(axis=1)
        exact = adjoins & has_ends & has_ends.shift(fill_value=False)
        exact_in_all_pits = exact_in_all_pits & exact
        yield f"G0_PIT_{pit.name}_LOGGER", recomputed[f"G0_PIT_{pit.name}"], exact, tolerance
    yield "G0_LOGGER", recomputed["G0"], exact_in_all_pits, tolerance


def _is_between_day_and_night(inputs: Inputs) -> "pd.Series[bool]":
    """Return the rows whose net radiation is zero, to within the rounding of a record.

    Reference ET and the baseline jump from their night forms to their day forms there, so the
    logger and the host can each be right and still differ.
    """
    solar = inputs.find_column("SW_IN") or "SW_IN"
    darker, brighter = (
        reference_et.compute(
            inputs.view(inputs.table.assign(**{solar: inputs.table[solar] + step}))
        )
        for step in (-0.1, 0.1)  # W m-2, the last decimal that a record keeps
    )
    return (brighter["ETO"] - darker["ETO"]).abs() > 0.001


def _weather_comparisons(
    plan: LoggerPlan, table: pd.DataFrame, rows: pd.DataFrame
) -> Iterator[Comparison]:
    if not plan.config["weather"]:
        return
    weather = table[[START, *plan.config["weather"].values()]]
    # The logger's canopy grows by the calendar, where the host's would by degree days.
    height = canopy.interpolate_site_values(
        plan.site.canopy, "height", Inputs(weather, plan.site).midpoints
    )
    inputs = Inputs(weather if height is None else weather.assign(CANOPY_HEIGHT=height), plan.site)
    depth = reference_et.compute(inputs)["ETO"]
    # Cloudiness is carried from the last high sun, so both must have seen the same records since.
    fresh = rows["sound"] & depth.notna() & (inputs.sun["elevation"] > LOW_SUN)
    # They start alike, unless a clock that was set back put later records before the first.
    fresh |= rows["sound"] & (rows["order"] == 0) & (table.index == table.index[0])
    same_history = pd.Series(
        np.where(fresh, 1.0, np.where(rows["follows"], np.nan, 0.0)), table.index
    )
    comparable = (same_history.ffill() == 1) & ~_is_between_day_and_night(inputs)
    yield "ETO_LOGGER", depth, comparable, 0.001
    if "CWSI_LOGGER" in table:
        recomputed = cwsi.compute(inputs)
        yield "T_BASELINE_LOGGER", recomputed["T_BASELINE"], comparable, 0.1
        yield "CWSI_LOGGER", recomputed["CWSI"], comparable & recomputed["CWSI"].notna(), 0.02


def _comparisons(run_data: RunData) -> Iterator[tuple[str, pd.DataFrame, float]]:
    """Yield each computed column's name, its comparable pairs of values, and its tolerance."""
    plan = run_data.setup.plan
    try:
        table = load_table(plan.site.model_copy(update={"input": []}), [run_data.store])
        rows = _match_rows(run_data, table)
    except InputError:  # too little arrived to compute anything, which other checks will report
        return
    comparisons: list[Comparison] = []
    for compare in (_soil_heat_comparisons, _weather_comparisons):
        with suppress(InputError):  # its sensors gave nothing, but the other's may have
            comparisons += compare(plan, table, rows)
    for column, host, comparable, tolerance in comparisons:
        pairs = pd.DataFrame({"logger": table[column], "host": host, "ended": rows["ended"]})
        yield column, pairs[comparable].dropna(subset=["logger", "host"], how="all"), tolerance


def check_recomputation(run_data: RunData) -> CheckResult:
    """Check that the logger's soil heat flux, reference ET and stress index match the host's."""
    failures, cases, largest_differences = [], 0, []
    for column, pairs, tolerance in _comparisons(run_data):
        difference = (pairs["logger"] - pairs["host"]).abs()
        cases += len(pairs)
        if len(pairs) and not column.startswith("G0_PIT"):
            largest_differences.append(f"{column.removesuffix('_LOGGER')} {difference.max():.2g}")
        for logger, host, ended in pairs[~(difference <= tolerance)].to_numpy():
            failures.append(
                Failure(ended, f"{column} is {logger:g}, but the host finds {host:.4g}")
            )
    return CheckResult(
        "What the logger computed matches the host's recomputation",
        cases,
        format_count(cases, "value")
        + (f"; apart by at most {', '.join(largest_differences)}" if largest_differences else ""),
        failures,
    )
