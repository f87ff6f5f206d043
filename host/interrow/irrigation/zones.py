"""From the IRTs on a pivot's lateral to a depth for each zone.

Each zone's evaporation and transpiration, by TSEB on its scaled temperature.

A zone's day differs from the others' only in how far the reference curve is stretched. So TSEB is
solved for a few stretches that span each day's, and the zones are placed between them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.errors import InputError, UnmetNeedError, counted
from interrow.inputs import weather
from interrow.inputs.daily import WATER_USE, evaporated
from interrow.inputs.table import Inputs
from interrow.irrigation import pivot
from interrow.irrigation.canopy_temperature import Leaves
from interrow.irrigation.decisions import Carry, RuleDays, decide, listed_irrigations
from interrow.irrigation.pivot import Layout
from interrow.irrigation.rule import Rule, rule_of
from interrow.irrigation.visits import Reference, Visits, gather
from interrow.models import tseb
from interrow.site.file import Site
from interrow.variables import CANOPY_VARIABLES, END, START
from interrow_core.irrigation import SLOT_SECONDS, SLOTS, for_whole_day, minutes_above
from interrow_core.scaling import LEAST_RISE, scaled_temperature
from interrow_core.stress import stress_index

LEVELS = 17
_LONGEST_BRIDGE = pd.Timedelta(hours=2)
_FORCING = ("TA", "WS", "SW_IN", "PA", *CANOPY_VARIABLES)


def _in_steps(inputs: Inputs, reference: Floats) -> pd.DataFrame:
    """What TSEB needs, on an even grid of 15 minutes or the table's own step, less short gaps."""
    columns = {name: it for name in _FORCING if (it := inputs.optional(name)) is not None}
    columns |= {"EA": weather.vapour_pressure(inputs), "LW_IN_F": weather.sky_longwave(inputs)}
    step = pd.Timedelta(seconds=max(float(np.median(inputs.seconds)), SLOT_SECONDS))
    rows = pd.DataFrame(columns | {"REFERENCE": reference}, pd.DatetimeIndex(inputs.middle))
    steps = rows.resample(step).mean()
    known = steps.notna().mul(np.arange(len(steps)), axis="index").where(steps.notna())
    is_short = known.bfill() - known.ffill() - 1 <= _LONGEST_BRIDGE / step
    steps = steps.interpolate().where(is_short).assign(**{START: steps.index})
    return steps.set_axis(pd.DatetimeIndex(steps.index + step, name=END))


def _levels(rises: Floats) -> Floats:
    """For each day, its zones' own if they are few, and else an even spread over theirs."""
    levels = np.full((len(rises), min(LEVELS, rises.shape[1])), np.nan)
    for day, of_zones in enumerate(rises):
        seen = np.unique(of_zones[~np.isnan(of_zones)])
        if len(seen) > LEVELS:
            levels[day] = np.linspace(seen[0], seen[-1], LEVELS)
        elif len(seen):
            levels[day] = np.pad(seen, (0, levels.shape[1] - len(seen)), "edge")
    return levels


def water_use(
    inputs: Inputs, site: Site, days: RuleDays, reference: Reference, visits: Visits
) -> dict[str, Floats]:
    """ET, EVAP and TRANSP [mm], by day and zone. `site` has the moving IRTs' view."""
    found = {name: np.full(visits.surface.shape, np.nan) for name in WATER_USE.values()}
    # Each zone's temperature when the reference is a set amount above its least.
    least = reference.least[:, None] + np.zeros(visits.surface.shape)
    marks = [
        it.ravel()
        for it in (visits.surface, visits.surface_reference, least + 2 * LEAST_RISE, least)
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
        stepped = RuleDays(Inputs(steps, site), days.decide_at)
        day = days.dates.get_indexer(stepped.dates)
        low = np.append(reference.least, np.nan)[day][stepped.of_row]
        for level in range(levels.shape[1]):
            at_mark = np.append(levels[:, level], np.nan)[day][stepped.of_row]
            curve = over_rows(
                scaled_temperature, at_mark, low + 2 * LEAST_RISE, steps["REFERENCE"], low
            )
            zone = Inputs(steps.assign(T_SURFACE=curve), site)
            fluxes = tseb.compute(zone, "pm", soil_heat)
            for flux, name in WATER_USE.items():
                depths = stepped.total(evaporated(zone, fluxes[f"{flux}_TSEB_PM"]))
                totals[name][day[day >= 0], level] = depths[day >= 0]
    except UnmetNeedError as lack:
        inputs.notes.append(f"The zones have no ET. {lack}")
        return found
    for number in np.flatnonzero(~np.isnan(levels[:, 0])):
        for name, depths in totals.items():
            between = np.interp(stretched[number], levels[number], depths[number])
            found[name][number] = np.where(np.isnan(stretched[number]), np.nan, between)
    return found


MOST_ZONE_DAYS = 3_000_000
_LONGEST_USUAL_LATERAL = 900  # m; half a mile is 805


class Zones(NamedTuple):
    table: pd.DataFrame  # zones.csv: each day's zones together, in the layout's order
    layout: Layout
    rule: Rule
    fates: dict[str, int]  # how many readings were used, and why the others were not


def _references(
    inputs: Inputs, days: RuleDays, layout: Layout, leaves: Leaves
) -> tuple[Reference, Reference]:
    if column := layout.pivot.reference:
        surface = leaves.surface(column, "pivot.reference")
        canopy = leaves.temperature(surface, leaves.in_view(inputs.site))
        return Reference.of(surface, days), Reference.of(canopy, days)
    if leaves.lack:
        raise UnmetNeedError(f"{leaves.lack} Or name a stationary IRT as pivot.reference.")
    modelled = Reference.of(leaves.well_watered, days)
    return modelled, modelled


def _stress(
    days: RuleDays, rule: Rule, leaves: Leaves, reference: Reference, visits: Visits
) -> tuple[Floats, Floats]:
    """ICWSI and MINUTES_ABOVE, by day and zone."""
    judged = leaves.dry + reference.values
    baseline, dry = (days.slot_means(it + 0 * judged) for it in (leaves.baseline, leaves.dry))
    index_minutes, seconds = days.slot_seconds(judged) / 60, days.slot_seconds(reference.values)
    coverages = days.coverage(reference.values + leaves.baseline), days.coverage(reference.values)
    index, minutes = (np.full(visits.canopy.shape, np.nan) for _ in range(2))
    for day in range(len(days)):
        seen = np.flatnonzero(visits.readings[day])
        reading, then = (
            np.repeat(it[day, seen], SLOTS) for it in (visits.canopy, visits.canopy_reference)
        )
        curve, low, high, span = (
            np.tile(it[day], len(seen)) for it in (reference.slots, baseline, dry, seconds)
        )
        curve = over_rows(scaled_temperature, reading, then, curve, reference.least[day])
        each = np.nan_to_num(over_rows(stress_index, curve, low, high)).reshape(-1, SLOTS)
        index[day, seen] = over_rows(for_whole_day, each @ index_minutes[day], coverages[0][day])
        each = over_rows(minutes_above, curve, rule.temperature, span).reshape(-1, SLOTS)
        minutes[day, seen] = over_rows(for_whole_day, each.sum(axis=1), coverages[1][day])
    return index, minutes


def _check_size(inputs: Inputs, days: RuleDays, layout: Layout) -> None:
    if not layout.eyes:
        raise UnmetNeedError(
            '[pivot] has no irts. Add them, as [{ column = "T_CANOPY_1", radius = 100 }].'
        )
    if len(days) * layout.zones > MOST_ZONE_DAYS:
        raise InputError(
            f"{inputs.site.path}: {layout.zones:,} zones over {len(days):,} days are more than "
            f"the limit of {MOST_ZONE_DAYS:,} zone-days. Run one season at a time."
        )
    if (radius := layout.pivot.rings[-1]) > _LONGEST_USUAL_LATERAL:
        inputs.notes.append(
            f"pivot.rings reach {radius:g} m from the centre, farther than almost any pivot. "
            "If [pivot] is in feet, multiply its lengths by 0.3048."
        )
    if blind := sorted(set(range(layout.rings)) - {eye.ring for eye in layout.eyes}):
        edges = layout.pivot.rings[blind[0] : blind[0] + 2]
        inputs.notes.append(
            f"No IRT looks into {counted(len(blind), 'ring')} of the pivot, such as that from "
            f"{edges[0]:g} to {edges[1]:g} m. Their zones get no decision."
        )


def compute(inputs: Inputs, carry: Carry | None = None) -> Zones:
    inputs.require_parts_of_days()
    rule, layout = rule_of(inputs.site), Layout(inputs.site)
    days, leaves = RuleDays(inputs, rule.settings.decide_at), Leaves(inputs, rule)
    _check_size(inputs, days, layout)
    if leaves.lack and not rule.is_by_time:
        raise leaves.lack
    machine = pivot.follow(inputs, days, layout)
    of_surface, of_canopy = references = _references(inputs, days, layout, leaves)
    visits = gather(inputs, days, layout, machine, leaves, references)
    index, minutes = _stress(days, rule, leaves, of_canopy, visits)

    watered = np.repeat(machine.last_watered, layout.rings, axis=1)
    passed = ~np.isnan(watered) | listed_irrigations(inputs, days)[:, None]
    grades, passed_last = rule.grade(index, minutes), watered >= visits.last_second
    found = decide(inputs, days, rule, grades, passed, passed_last, carry)
    water = water_use(inputs, layout.site_as_seen, days, of_surface, visits)
    inputs.notes += rule.cautions
    columns = {
        "DATE": np.repeat(days.dates, layout.zones),
        **{str(name): np.tile(it, len(days)) for name, it in layout.bounds().items()},
        "ICWSI": index.ravel(),
        "MINUTES_ABOVE": minutes.ravel(),
        "ET": water["ET"].ravel(),
        "DEPTH": found.depth,
        "EVAP": water["EVAP"].ravel(),
        "TRANSP": water["TRANSP"].ravel(),
        "READINGS": visits.readings.ravel(),
        "AGE": found.age,
        "REASON": found.reason,
    }
    return Zones(pd.DataFrame(columns), layout, rule, visits.fates)
