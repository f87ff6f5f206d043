"""From the IRTs on a pivot's lateral to a depth for each zone.

Each zone's evaporation and transpiration, by TSEB on its scaled temperature.

A zone's day differs from the others' only in how far the reference curve is stretched. So TSEB is
solved for a few stretches that span each day's, and the zones are placed between them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.errors import InputError, UnmetNeedError, format_count
from interrow.inputs import weather
from interrow.inputs.daily import DEPTH_BY_FLUX, flux_to_depth
from interrow.inputs.table import Inputs
from interrow.irrigation import pivot
from interrow.irrigation.canopy_temperature import CanopyTemperature
from interrow.irrigation.decisions import (
    DecisionDays,
    DecisionState,
    decide,
    listed_irrigation_days,
)
from interrow.irrigation.pivot import PivotLayout
from interrow.irrigation.rule import IrrigationRule, resolve_rule
from interrow.irrigation.zone_readings import ReferenceCurve, ZoneReadings, collect_zone_readings
from interrow.models import tseb
from interrow.site.file import Site
from interrow.variables import CANOPY_VARIABLES, END, START
from interrow_core.irrigation import SLOT_SECONDS, SLOTS, correct_for_coverage, minutes_above
from interrow_core.scaling import MIN_RISE, scaled_temperature
from interrow_core.stress import stress_index

INTERPOLATION_LEVELS = 17
_LONGEST_BRIDGE = pd.Timedelta(hours=2)
_FORCING = ("TA", "WS", "SW_IN", "PA", *CANOPY_VARIABLES)


def _in_steps(inputs: Inputs, reference: Floats) -> pd.DataFrame:
    """What TSEB needs, on an even grid of 15 minutes or the table's own step, less short gaps."""
    columns = {name: it for name in _FORCING if (it := inputs.optional(name)) is not None}
    columns |= {"EA": weather.vapour_pressure(inputs), "LW_IN_F": weather.sky_longwave(inputs)}
    step = pd.Timedelta(seconds=max(float(np.median(inputs.seconds)), SLOT_SECONDS))
    rows = pd.DataFrame(columns | {"REFERENCE": reference}, pd.DatetimeIndex(inputs.midpoints))
    steps = rows.resample(step).mean()
    known = steps.notna().mul(np.arange(len(steps)), axis="index").where(steps.notna())
    is_short = known.bfill() - known.ffill() - 1 <= _LONGEST_BRIDGE / step
    steps = steps.interpolate().where(is_short).assign(**{START: steps.index})
    return steps.set_axis(pd.DatetimeIndex(steps.index + step, name=END))


def _levels(rises: Floats) -> Floats:
    """For each day, its zones' own if they are few, and else an even spread over theirs."""
    levels = np.full((len(rises), min(INTERPOLATION_LEVELS, rises.shape[1])), np.nan)
    for day, of_zones in enumerate(rises):
        seen = np.unique(of_zones[~np.isnan(of_zones)])
        if len(seen) > INTERPOLATION_LEVELS:
            levels[day] = np.linspace(seen[0], seen[-1], INTERPOLATION_LEVELS)
        elif len(seen):
            levels[day] = np.pad(seen, (0, levels.shape[1] - len(seen)), "edge")
    return levels


def zone_water_use(
    inputs: Inputs, site: Site, days: DecisionDays, reference: ReferenceCurve, visits: ZoneReadings
) -> dict[str, Floats]:
    """ET, EVAP and TRANSP [mm], by day and zone. `site` has the moving IRTs' view."""
    found = {name: np.full(visits.surface.shape, np.nan) for name in DEPTH_BY_FLUX.values()}
    # Each zone's temperature when the reference is a set amount above its least.
    least = reference.minimum[:, None] + np.zeros(visits.surface.shape)
    marks = [
        it.ravel() for it in (visits.surface, visits.surface_reference, least + 2 * MIN_RISE, least)
    ]
    stretched = over_rows(scaled_temperature, *marks).reshape(least.shape)
    levels = _levels(stretched)
    # Pits and the soil's history belong to one spot, so neither can serve every zone.
    soil_heat = (
        site.models.soil_heat if site.models.soil_heat in ("ratio", "phase") else "normalized"
    )
    site = site.model_copy(
        update={"models": site.models.model_copy(update={"net_radiation": "modelled"})}
    )
    totals = {name: np.full(levels.shape, np.nan) for name in found}
    try:
        steps = _in_steps(inputs, reference.values)
        stepped = DecisionDays(Inputs(steps, site), days.decide_at)
        day = days.dates.get_indexer(stepped.dates)
        low = np.append(reference.minimum, np.nan)[day][stepped.day_of_row]
        for level in range(levels.shape[1]):
            at_mark = np.append(levels[:, level], np.nan)[day][stepped.day_of_row]
            curve = over_rows(
                scaled_temperature, at_mark, low + 2 * MIN_RISE, steps["REFERENCE"], low
            )
            zone = Inputs(steps.assign(T_SURFACE=curve), site)
            fluxes = tseb.compute(zone, "pm", soil_heat)
            for flux, name in DEPTH_BY_FLUX.items():
                depths = stepped.complete_sum(flux_to_depth(zone, fluxes[f"{flux}_TSEB_PM"]))
                totals[name][day[day >= 0], level] = depths[day >= 0]
    except UnmetNeedError as lack:
        inputs.notes.append(f"The zones have no ET. {lack}")
        return found
    for number in np.flatnonzero(~np.isnan(levels[:, 0])):
        for name, depths in totals.items():
            between = np.interp(stretched[number], levels[number], depths[number])
            found[name][number] = np.where(np.isnan(stretched[number]), np.nan, between)
    return found


MAX_ZONE_DAYS = 3_000_000
_LONGEST_USUAL_LATERAL = 900  # m; half a mile is 805


class ZoneResults(NamedTuple):
    table: pd.DataFrame  # zones.csv: each day's zones together, in the layout's order
    layout: PivotLayout
    rule: IrrigationRule
    outcome_counts: dict[str, int]  # how many readings were used, and why the others were not


def _references(
    inputs: Inputs, days: DecisionDays, layout: PivotLayout, leaves: CanopyTemperature
) -> tuple[ReferenceCurve, ReferenceCurve]:
    if column := layout.pivot.reference:
        surface = leaves.radiometric_temperature(column, "pivot.reference")
        canopy = leaves.from_radiometric(surface, leaves.canopy_view_fraction(inputs.site))
        return ReferenceCurve.from_values(surface, days), ReferenceCurve.from_values(canopy, days)
    if leaves.error:
        raise UnmetNeedError(f"{leaves.error} Or name a stationary IRT as pivot.reference.")
    modelled = ReferenceCurve.from_values(leaves.well_watered, days)
    return modelled, modelled


def _stress(
    days: DecisionDays,
    rule: IrrigationRule,
    leaves: CanopyTemperature,
    reference: ReferenceCurve,
    visits: ZoneReadings,
) -> tuple[Floats, Floats]:
    """ICWSI and MINUTES_ABOVE, by day and zone."""
    judged = leaves.dry_limit + reference.values
    baseline, dry = (days.slot_means(it + 0 * judged) for it in (leaves.baseline, leaves.dry_limit))
    index_minutes, seconds = days.slot_seconds(judged) / 60, days.slot_seconds(reference.values)
    coverages = days.coverage(reference.values + leaves.baseline), days.coverage(reference.values)
    index, minutes = (np.full(visits.canopy.shape, np.nan) for _ in range(2))
    for day in range(len(days)):
        seen = np.flatnonzero(visits.counts[day])
        reading, then = (
            np.repeat(it[day, seen], SLOTS) for it in (visits.canopy, visits.canopy_reference)
        )
        curve, low, high, span = (
            np.tile(it[day], len(seen)) for it in (reference.slot_means, baseline, dry, seconds)
        )
        curve = over_rows(scaled_temperature, reading, then, curve, reference.minimum[day])
        each = np.nan_to_num(over_rows(stress_index, curve, low, high)).reshape(-1, SLOTS)
        index[day, seen] = over_rows(
            correct_for_coverage, each @ index_minutes[day], coverages[0][day]
        )
        each = over_rows(minutes_above, curve, rule.threshold_temperature, span).reshape(-1, SLOTS)
        minutes[day, seen] = over_rows(correct_for_coverage, each.sum(axis=1), coverages[1][day])
    return index, minutes


def _check_size(inputs: Inputs, days: DecisionDays, layout: PivotLayout) -> None:
    if not layout.irts:
        raise UnmetNeedError(
            '[pivot] has no irts. Add them, as [{ column = "T_CANOPY_1", radius = 100 }].'
        )
    if len(days) * layout.zone_count > MAX_ZONE_DAYS:
        raise InputError(
            f"{inputs.site.path}: {layout.zone_count:,} zones over {len(days):,} days are more than "
            f"the limit of {MAX_ZONE_DAYS:,} zone-days. Run one season at a time."
        )
    if (radius := layout.pivot.rings[-1]) > _LONGEST_USUAL_LATERAL:
        inputs.notes.append(
            f"pivot.rings reach {radius:g} m from the centre, farther than almost any pivot. "
            "If [pivot] is in feet, multiply its lengths by 0.3048."
        )
    if blind := sorted(set(range(layout.ring_count)) - {eye.ring for eye in layout.irts}):
        edges = layout.pivot.rings[blind[0] : blind[0] + 2]
        inputs.notes.append(
            f"No IRT looks into {format_count(len(blind), 'ring')} of the pivot, such as that from "
            f"{edges[0]:g} to {edges[1]:g} m. Their zones get no decision."
        )


def compute(inputs: Inputs, decision_state: DecisionState | None = None) -> ZoneResults:
    inputs.require_subdaily("A decision for a pivot's zones")
    rule, layout = resolve_rule(inputs.site), PivotLayout(inputs.site)
    days, leaves = DecisionDays(inputs, rule.settings.decide_at), CanopyTemperature(inputs, rule)
    _check_size(inputs, days, layout)
    if leaves.error and not rule.is_time_temperature:
        raise leaves.error
    machine = pivot.track_lateral(inputs, days, layout)
    of_surface, of_canopy = references = _references(inputs, days, layout, leaves)
    visits = collect_zone_readings(inputs, days, layout, machine, leaves, references)
    index, minutes = _stress(days, rule, leaves, of_canopy, visits)

    watered = np.repeat(machine.last_watered, layout.ring_count, axis=1)
    passed = ~np.isnan(watered) | listed_irrigation_days(inputs, days)[:, None]
    grades, passed_last = rule.grade(index, minutes), watered >= visits.last_second
    found = decide(inputs, days, rule, grades, passed, passed_last, decision_state)
    water = zone_water_use(inputs, layout.site_with_irt_view, days, of_surface, visits)
    inputs.notes += rule.warnings
    columns = {
        "DATE": np.repeat(days.dates, layout.zone_count),
        **{str(name): np.tile(it, len(days)) for name, it in layout.zone_bounds().items()},
        "ICWSI": index.ravel(),
        "MINUTES_ABOVE": minutes.ravel(),
        "ET": water["ET"].ravel(),
        "DEPTH": found.depth,
        "EVAP": water["EVAP"].ravel(),
        "TRANSP": water["TRANSP"].ravel(),
        "READINGS": visits.counts.ravel(),
        "AGE": found.age,
        "REASON": found.reason,
    }
    return ZoneResults(pd.DataFrame(columns), layout, rule, visits.outcome_counts)
