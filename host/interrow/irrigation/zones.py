"""Turns the readings of a pivot's infrared thermometers (IRTs) into a depth for each zone.

A zone is read only as the lateral passes, so its day is scaled from a reference temperature curve.
`compute` sums that day's stress and decides. `zone_water_use` also runs the two-source energy
balance (TSEB) on the scaled temperatures, for each zone's evaporation and transpiration.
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
from interrow.irrigation.stress_sums import StressSums, sum_stress
from interrow.irrigation.zone_readings import ReferenceCurve, ZoneReadings, collect_zone_readings
from interrow.models import tseb
from interrow.site.file import Site
from interrow.variables import CANOPY_VARIABLES, END, START
from interrow_core.irrigation import SLOT_SECONDS, SLOTS
from interrow_core.scaling import MIN_RISE, scaled_temperature

INTERPOLATION_LEVELS = 17
_MAX_FILLED_GAP = pd.Timedelta(hours=2)
_FORCING = ("TA", "WS", "SW_IN", "PA", *CANOPY_VARIABLES)
MAX_ZONE_DAYS = 3_000_000
_MAX_USUAL_LATERAL = 900  # m; half a mile is 805


class ZoneResults(NamedTuple):
    """The results for every day and zone of a pivot."""

    table: pd.DataFrame  # zones.csv: each day's zones together, in the layout's order
    layout: PivotLayout
    rule: IrrigationRule
    outcome_counts: dict[str, int]  # how many readings were used, and why the others were not


def _regular_forcing(inputs: Inputs, reference: Floats) -> pd.DataFrame:
    """Return TSEB's inputs at even steps of 15 minutes or more, with short gaps filled."""
    columns = {name: values for name in _FORCING if (values := inputs.optional(name)) is not None}
    columns |= {"EA": weather.vapour_pressure(inputs), "LW_IN_F": weather.sky_longwave(inputs)}
    step = pd.Timedelta(seconds=max(float(np.median(inputs.seconds)), SLOT_SECONDS))
    rows = pd.DataFrame(columns | {"REFERENCE": reference}, pd.DatetimeIndex(inputs.midpoints))
    steps = rows.resample(step).mean()
    positions = steps.notna().mul(np.arange(len(steps)), axis="index").where(steps.notna())
    is_short = positions.bfill() - positions.ffill() - 1 <= _MAX_FILLED_GAP / step
    steps = steps.interpolate().where(is_short).assign(**{START: steps.index})
    return steps.set_axis(pd.DatetimeIndex(steps.index + step, name=END))


def _interpolation_levels(stretched: Floats) -> Floats:
    """Return for each day the values at which to solve TSEB.

    They are the zones' own values if those are few, and otherwise an even spread over them.
    """
    levels = np.full((len(stretched), min(INTERPOLATION_LEVELS, stretched.shape[1])), np.nan)
    for day, by_zone in enumerate(stretched):
        distinct = np.unique(by_zone[~np.isnan(by_zone)])
        if len(distinct) > INTERPOLATION_LEVELS:
            levels[day] = np.linspace(distinct[0], distinct[-1], INTERPOLATION_LEVELS)
        elif len(distinct):
            levels[day] = np.pad(distinct, (0, levels.shape[1] - len(distinct)), "edge")
    return levels


def zone_water_use(
    inputs: Inputs,
    site: Site,
    days: DecisionDays,
    reference: ReferenceCurve,
    readings: ZoneReadings,
) -> dict[str, Floats]:
    """Return ET, EVAP and TRANSP [mm] by day and zone. `site` has the moving IRTs' view.

    Zones differ only in how far the reference curve is stretched. TSEB is therefore solved for a
    few stretches that span each day's, and the zones are interpolated between them.
    """
    water_use = {name: np.full(readings.surface.shape, np.nan) for name in DEPTH_BY_FLUX.values()}
    # Each zone's temperature when the reference is a set amount above its minimum.
    minimum = reference.minimum[:, None] + np.zeros(readings.surface.shape)
    arguments = (readings.surface, readings.surface_reference, minimum + 2 * MIN_RISE, minimum)
    stretched = over_rows(scaled_temperature, *map(np.ravel, arguments)).reshape(minimum.shape)
    levels = _interpolation_levels(stretched)
    # Pits and the soil's history belong to one spot, so neither can serve every zone.
    soil_heat = (
        site.models.soil_heat if site.models.soil_heat in ("ratio", "phase") else "normalized"
    )
    site = site.model_copy(
        update={"models": site.models.model_copy(update={"net_radiation": "modelled"})}
    )
    totals = {name: np.full(levels.shape, np.nan) for name in water_use}
    try:
        steps = _regular_forcing(inputs, reference.values)
        step_days = DecisionDays(Inputs(steps, site), days.decide_at)
        day = days.dates.get_indexer(step_days.dates)
        low = np.append(reference.minimum, np.nan)[day][step_days.day_of_row]
        for level in range(levels.shape[1]):
            level_temperature = np.append(levels[:, level], np.nan)[day][step_days.day_of_row]
            curve = over_rows(
                scaled_temperature, level_temperature, low + 2 * MIN_RISE, steps["REFERENCE"], low
            )
            zone = Inputs(steps.assign(T_SURFACE=curve), site)
            fluxes = tseb.compute(zone, "pm", soil_heat)
            for flux, name in DEPTH_BY_FLUX.items():
                depths = step_days.complete_sum(flux_to_depth(zone, fluxes[f"{flux}_TSEB_PM"]))
                totals[name][day[day >= 0], level] = depths[day >= 0]
    except UnmetNeedError as error:
        inputs.notes.append(f"The zones have no ET. {error}")
        return water_use
    for number in np.flatnonzero(~np.isnan(levels[:, 0])):
        for name, depths in totals.items():
            interpolated = np.interp(stretched[number], levels[number], depths[number])
            water_use[name][number] = np.where(np.isnan(stretched[number]), np.nan, interpolated)
    return water_use


def _reference_curves(
    inputs: Inputs, days: DecisionDays, layout: PivotLayout, converter: CanopyTemperature
) -> tuple[ReferenceCurve, ReferenceCurve]:
    """Return the surface's and the canopy's curve, from a stationary IRT or the baseline."""
    if column := layout.pivot.reference:
        surface = converter.radiometric_temperature(column, "pivot.reference")
        canopy = converter.from_radiometric(surface, converter.canopy_view_fraction(inputs.site))
        return ReferenceCurve.from_values(surface, days), ReferenceCurve.from_values(canopy, days)
    if converter.error:
        raise UnmetNeedError(f"{converter.error} Or name a stationary IRT as pivot.reference.")
    modelled = ReferenceCurve.from_values(converter.well_watered, days)
    return modelled, modelled


def _zone_stress(
    days: DecisionDays,
    rule: IrrigationRule,
    canopy: CanopyTemperature,
    reference: ReferenceCurve,
    readings: ZoneReadings,
) -> StressSums:
    """Return the sums of stress by day and zone, or NaN where a zone was not read that day."""
    nan_where_undefined = 0 * (canopy.dry_limit + reference.values)
    baseline = days.slot_means(canopy.baseline + nan_where_undefined)
    dry_limit = days.slot_means(canopy.dry_limit + nan_where_undefined)
    index_seconds = days.slot_seconds(nan_where_undefined)
    seconds = days.slot_seconds(reference.values)
    index_coverage = days.coverage(reference.values + canopy.baseline)
    temperature_coverage = days.coverage(reference.values)
    icwsi, minutes = (np.full(readings.canopy.shape, np.nan) for _ in range(2))
    for day in range(len(days)):
        zones = np.flatnonzero(readings.counts[day])
        # These arrays hold all the slots of the first zone, then those of the next, and so on.
        groups, reading, reference_at_reading = (
            np.repeat(by_zone, SLOTS)
            for by_zone in (
                np.arange(len(zones)),
                readings.canopy[day, zones],
                readings.canopy_reference[day, zones],
            )
        )
        curve, *limits_and_seconds = (
            np.tile(by_slot[day], len(zones))
            for by_slot in (reference.slot_means, baseline, dry_limit, seconds, index_seconds)
        )
        temperature = over_rows(
            scaled_temperature, reading, reference_at_reading, curve, reference.minimum[day]
        )
        sums = sum_stress(rule, groups, temperature, *limits_and_seconds)
        icwsi[day, zones], minutes[day, zones] = sums.corrected(
            index_coverage[day], temperature_coverage[day]
        )
    return StressSums(icwsi, minutes)


def _check_layout(inputs: Inputs, days: DecisionDays, layout: PivotLayout) -> None:
    """Refuse a layout with no IRTs or too many zones, and note one that looks mistaken."""
    if not layout.irts:
        raise UnmetNeedError(
            '[pivot] has no irts. Add them, as [{ column = "T_CANOPY_1", radius = 100 }].'
        )
    if len(days) * layout.zone_count > MAX_ZONE_DAYS:
        raise InputError(
            f"{inputs.site.path}: {layout.zone_count:,} zones over {len(days):,} days are more "
            f"than the limit of {MAX_ZONE_DAYS:,} zone-days. Run one season at a time."
        )
    if (radius := layout.pivot.rings[-1]) > _MAX_USUAL_LATERAL:
        inputs.notes.append(
            f"pivot.rings reach {radius:g} m from the centre, farther than almost any pivot. "
            "If [pivot] is in feet, multiply its lengths by 0.3048."
        )
    if unseen_rings := sorted(set(range(layout.ring_count)) - {irt.ring for irt in layout.irts}):
        edges = layout.pivot.rings[unseen_rings[0] : unseen_rings[0] + 2]
        inputs.notes.append(
            f"No IRT looks into {format_count(len(unseen_rings), 'ring')} of the pivot, such as "
            f"that from {edges[0]:g} to {edges[1]:g} m. Their zones get no decision."
        )


def compute(inputs: Inputs, decision_state: DecisionState | None = None) -> ZoneResults:
    """Return each zone's stress, water use and irrigation decision for every day.

    Pass `decision_state` to continue from a run over an earlier part of the record.
    """
    inputs.require_subdaily("A decision for a pivot's zones")
    rule, layout = resolve_rule(inputs.site), PivotLayout(inputs.site)
    days, canopy = DecisionDays(inputs, rule.settings.decide_at), CanopyTemperature(inputs, rule)
    _check_layout(inputs, days, layout)
    if canopy.error and not rule.is_time_temperature:
        raise canopy.error
    lateral = pivot.track_lateral(inputs, days, layout)
    surface_reference, canopy_reference = references = _reference_curves(
        inputs, days, layout, canopy
    )
    readings = collect_zone_readings(inputs, days, layout, lateral, canopy, references)
    icwsi, minutes = _zone_stress(days, rule, canopy, canopy_reference, readings)

    watered = np.repeat(lateral.last_watered, layout.ring_count, axis=1)
    passed = ~np.isnan(watered) | listed_irrigation_days(inputs, days)[:, None]
    grades, passed_last = rule.grade(icwsi, minutes), watered >= readings.last_second
    decisions = decide(inputs, days, rule, grades, passed, passed_last, decision_state)
    water = zone_water_use(inputs, layout.site_with_irt_view, days, surface_reference, readings)
    inputs.notes += rule.warnings
    columns = {
        "DATE": np.repeat(days.dates, layout.zone_count),
        **{str(name): np.tile(bounds, len(days)) for name, bounds in layout.zone_bounds().items()},
        "ICWSI": icwsi.ravel(),
        "MINUTES_ABOVE": minutes.ravel(),
        "ET": water["ET"].ravel(),
        "DEPTH": decisions.depth,
        "EVAP": water["EVAP"].ravel(),
        "TRANSP": water["TRANSP"].ravel(),
        "READINGS": readings.counts.ravel(),
        "AGE": decisions.age,
        "REASON": decisions.reason,
    }
    return ZoneResults(pd.DataFrame(columns), layout, rule, readings.outcome_counts)
