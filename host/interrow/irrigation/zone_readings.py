"""The moving IRTs' readings, screened and gathered by day and zone."""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats, over_rows
from interrow.inputs.table import Inputs
from interrow.irrigation.canopy_temperature import CanopyTemperature
from interrow.irrigation.decisions import DecisionDays
from interrow.irrigation.pivot import LateralTrack, MovingIrt, PivotLayout
from interrow_core import pivot as core
from interrow_core import scaling
from interrow_core.irrigation import DAWN_ELEVATION

OUTCOME_LABELS = {
    core.USED: "used",
    core.LOW_SUN: "too near dawn or dusk",
    core.NO_POSITION: "with no position, or off the arc",
    core.IN_RAIN: "in or just after rain",
    core.WETTED: "over leaves just wetted",
    core.NO_REFERENCE: "with no reference temperature",
    core.SPIKE: "spikes",
    core.UNSCALABLE: "on a day too dull or broken to scale",
}


class ReferenceCurve(NamedTuple):
    """The curve that zones are scaled against."""

    values: Floats  # for each row
    slot_means: Floats  # for each day and slot
    minimum: Floats  # each morning's
    maximum: Floats

    @classmethod
    def from_values(cls, values: Floats, days: DecisionDays) -> "ReferenceCurve":
        slots = days.slot_means(values)
        morning = np.where(days.is_morning, slots, np.nan)
        saw_dawn = (~np.isnan(morning) & (days.slot_elevation < DAWN_ELEVATION)).any(axis=1)
        least = np.where(saw_dawn, np.fmin.reduce(morning, axis=1), np.nan)
        return cls(values, slots, least, np.fmax.reduce(slots, axis=1))


class ZoneReadings(NamedTuple):
    """Each has a row for each day and a column for each zone. Means are NaN with no reading."""

    counts: np.ndarray
    last_second: Floats
    surface: Floats  # the mean radiometric temperature, and that of its reference meanwhile
    surface_reference: Floats
    canopy: Floats
    canopy_reference: Floats
    outcome_counts: dict[str, int]


def _screen(
    inputs: Inputs, days: DecisionDays, sector: np.ndarray, judged: np.ndarray, excess: Floats
) -> np.ndarray:
    """The fate of each reading, by the sun, by its place as `judged`, and by its neighbours."""
    adjoins = np.append(False, inputs.start[1:] == inputs.table.index.to_numpy()[:-1])
    adjoins &= days.day_of_row == np.roll(days.day_of_row, 1)
    before = np.where(adjoins, np.roll(excess, 1), np.nan)
    after = np.where(np.roll(adjoins, -1), np.roll(excess, -1), np.nan)
    has_company = (sector == np.roll(sector, 1)) | (sector == np.roll(sector, -1))
    by_excess = over_rows(core.classify_excess, excess, before, after, has_company)
    is_high = over_rows(scaling.sun_is_high, inputs.sun["elevation"], inputs.sun["noon_elevation"])
    return np.where(is_high, np.where(judged == core.USED, by_excess, judged), core.LOW_SUN)


def collect_zone_readings(
    inputs: Inputs,
    days: DecisionDays,
    layout: PivotLayout,
    lateral: LateralTrack,
    leaves: CanopyTemperature,
    references: tuple[ReferenceCurve, ReferenceCurve],
) -> ZoneReadings:
    """`references` are for the surface's temperature and for the canopy's."""
    of_surface, of_canopy = references
    in_view, size = (
        leaves.canopy_view_fraction(layout.site_with_irt_view),
        len(days) * layout.zone_count,
    )
    sums, last_second = np.zeros((5, size)), np.full(size, np.nan)
    fates = np.zeros(len(OUTCOME_LABELS) + 1, int)

    def take(eye: MovingIrt, key: str) -> None:
        surface = leaves.radiometric_temperature(eye.column, key)
        sector = over_rows(core.sector_at, layout.arc, lateral.angle + eye.angle_offset)
        judged = over_rows(
            core.classify_position, lateral.wet, sector, eye.angle_offset, eye.spray_angle
        )
        fate = _screen(inputs, days, sector, judged, surface - of_surface.values)
        fate[np.isnan(surface)] = core.MISSING
        canopy = leaves.from_radiometric(np.where(fate == core.USED, surface, np.nan), in_view)
        span = of_canopy.minimum[days.day_of_row], of_canopy.maximum[days.day_of_row]
        rise = over_rows(scaling.classify_rise, canopy, of_canopy.values, *span)
        fate[(fate == core.USED) & (rise != scaling.SCALED)] = core.UNSCALABLE
        fates[:] += np.bincount(fate, minlength=len(fates))
        rows = np.flatnonzero(fate == core.USED)
        cell = (
            days.day_of_row[rows] * layout.zone_count + sector[rows] * layout.ring_count + eye.ring
        )
        sums[0] += np.bincount(cell, minlength=size)
        for total, values in zip(
            sums[1:], (surface, of_surface.values, canopy, of_canopy.values), strict=True
        ):
            total += np.bincount(cell, values[rows], size)
        np.fmax.at(last_second, cell, days.second_of_day[rows])

    for number, eye in enumerate(layout.irts):
        take(eye, f"pivot.irts[{number}].column")
    count, *totals = sums.reshape(5, len(days), layout.zone_count)
    means = [total / np.where(count > 0, count, np.nan) for total in totals]
    named = {words: int(fates[fate]) for fate, words in OUTCOME_LABELS.items() if fates[fate]}
    return ZoneReadings(
        count.astype(int),
        last_second.reshape(count.shape),
        means[0],
        means[1],
        means[2],
        means[3],
        named,
    )
