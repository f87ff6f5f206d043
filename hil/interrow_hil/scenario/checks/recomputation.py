"""What the logger computed, against the host's models run on the store."""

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

# A column of the logger's, the host's version, the rows on which they can be held together, and
# how far the rounding of a record's values can part them.
Comparison = tuple[str, pd.Series, pd.Series, float]
_SOIL_ROUNDING = 0.001 * 4e6  # J m-3: a thousandth of a kelvin in the wettest soil


def _rows(evidence: RunData, table: pd.DataFrame) -> pd.DataFrame:
    """Which of the table's rows stand for one timed record, and follow on from the last."""
    plan, records = evidence.setup.plan, evidence.records
    stamps = Counter(record.timestamp for record in records)
    off_flash = overlaps_any(evidence.flash_fault_spans, *evidence.windows)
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


def _soil_heat(plan: LoggerPlan, table: pd.DataFrame, rows: pd.DataFrame) -> Iterator[Comparison]:
    soil = plan.site.soil
    pits = [pit for pit in soil.pits if f"G0_PIT_{pit.name}_LOGGER" in table]
    if not pits:
        return
    site = plan.site.model_copy(update={"soil": soil.model_copy(update={"pits": pits})})
    found = calorimetry.soil_heat_flux(table, site)
    adjoins = rows["follows"] & (table[START] == table.index.to_series().shift())
    tolerance = (
        0.1 + _SOIL_ROUNDING * max(it.layers[-1].bottom for it in pits) / plan.logger.interval
    )
    in_all = adjoins
    for pit in pits:
        # Without both ends' temperatures, logger and host each estimate in their own way.
        has_ends = table[[f"{it.temperature}_END" for it in pit.layers]].notna().all(axis=1)
        exact = adjoins & has_ends & has_ends.shift(fill_value=False)
        in_all = in_all & exact
        yield f"G0_PIT_{pit.name}_LOGGER", found[f"G0_PIT_{pit.name}"], exact, tolerance
    yield "G0_LOGGER", found["G0"], in_all, tolerance


def _weather(plan: LoggerPlan, table: pd.DataFrame, rows: pd.DataFrame) -> Iterator[Comparison]:
    if not plan.config["weather"]:
        return
    seen = table[[START, *plan.config["weather"].values()]]
    # The logger's canopy grows by the calendar, where the host's would by degree days.
    height = canopy.interpolate_site_values(
        plan.site.canopy, "height", Inputs(seen, plan.site).midpoints
    )
    inputs = Inputs(seen if height is None else seen.assign(CANOPY_HEIGHT=height), plan.site)
    depth = reference_et.compute(inputs)["ETO"]
    # Cloudiness is carried from the last high sun, so both must have seen the same records since.
    fresh = rows["sound"] & depth.notna() & (inputs.sun["elevation"] > LOW_SUN)
    # They start alike, unless a clock that was set back put later records before the first.
    fresh |= rows["sound"] & (rows["order"] == 0) & (table.index == table.index[0])
    alike = pd.Series(np.where(fresh, 1.0, np.where(rows["follows"], np.nan, 0.0)), table.index)
    shared = alike.ffill() == 1
    yield "ETO_LOGGER", depth, shared, 0.001
    if "CWSI_LOGGER" in table:
        found = cwsi.compute(inputs)
        yield "T_BASELINE_LOGGER", found["T_BASELINE"], shared, 0.1
        yield "CWSI_LOGGER", found["CWSI"], shared & found["CWSI"].notna(), 0.02


def _comparisons(evidence: RunData) -> Iterator[tuple[str, pd.DataFrame, float]]:
    plan = evidence.setup.plan
    try:
        table = load_table(plan.site.model_copy(update={"input": []}), [evidence.store])
        rows = _rows(evidence, table)
    except InputError:  # too little arrived to compute anything, which other checks will report
        return
    found: list[Comparison] = []
    for compare in (_soil_heat, _weather):
        with suppress(InputError):  # its sensors gave nothing, but the other's may have
            found += compare(plan, table, rows)
    for column, host, comparable, tolerance in found:
        pairs = pd.DataFrame({"logger": table[column], "host": host, "ended": rows["ended"]})
        yield column, pairs[comparable].dropna(subset=["logger", "host"], how="all"), tolerance


def check_recomputation(evidence: RunData) -> CheckResult:
    failures, judged, worst = [], 0, []
    for column, pairs, tolerance in _comparisons(evidence):
        apart = (pairs["logger"] - pairs["host"]).abs()
        judged += len(pairs)
        if len(pairs) and not column.startswith("G0_PIT"):
            worst.append(f"{column.removesuffix('_LOGGER')} {apart.max():.2g}")
        for logger, host, ended in pairs[~(apart <= tolerance)].to_numpy():
            failures.append(
                Failure(ended, f"{column} is {logger:g}, but the host finds {host:.4g}")
            )
    return CheckResult(
        "What the logger computed matches the host's recomputation",
        judged,
        format_count(judged, "value") + (f"; apart by at most {', '.join(worst)}" if worst else ""),
        failures,
    )
