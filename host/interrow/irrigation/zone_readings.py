"""Screens the readings of a pivot's moving infrared thermometers (IRTs), and averages by zone."""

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
    """The temperatures [degC] from which each zone's whole day is scaled."""

    values: Floats  # for each row
    slot_means: Floats  # for each day and slot
    minimum: Floats  # each morning's, or NaN if dawn was missed
    maximum: Floats  # each day's

    @classmethod
    def from_values(cls, values: Floats, days: DecisionDays) -> "ReferenceCurve":
        """Build the curve from a temperature for each row of the table."""
        slots = days.slot_means(values)
        morning = np.where(days.is_morning, slots, np.nan)
        saw_dawn = (~np.isnan(morning) & (days.slot_elevation < DAWN_ELEVATION)).any(axis=1)
        minimum = np.where(saw_dawn, np.fmin.reduce(morning, axis=1), np.nan)
        return cls(values, slots, minimum, np.fmax.reduce(slots, axis=1))


class ZoneReadings(NamedTuple):
    """The usable readings, in arrays with a row for each day and a column for each zone.

    Temperatures are means in degC, and are NaN where a zone was not read.
    """

    counts: np.ndarray
    last_second: Floats  # of the day, at the zone's last reading
    surface: Floats  # radiometric temperature
    surface_reference: Floats  # the reference's, at the times of the readings
    canopy: Floats
    canopy_reference: Floats
    outcome_counts: dict[str, int]  # readings by their label in OUTCOME_LABELS


def _screen(
    inputs: Inputs, days: DecisionDays, sector: np.ndarray, by_position: np.ndarray, excess: Floats
) -> np.ndarray:
    """Return each reading's outcome, judged by the sun, by its position and by its neighbours.

    `excess` is the reading less the reference [K], in which a spike stands out.
    """
    adjoins = np.append(False, inputs.start[1:] == inputs.table.index.to_numpy()[:-1])
    adjoins &= days.day_of_row == np.roll(days.day_of_row, 1)
    before = np.where(adjoins, np.roll(excess, 1), np.nan)
    after = np.where(np.roll(adjoins, -1), np.roll(excess, -1), np.nan)
    shares_sector = (sector == np.roll(sector, 1)) | (sector == np.roll(sector, -1))
    by_excess = over_rows(core.classify_excess, excess, before, after, shares_sector)
    is_high = over_rows(scaling.sun_is_high, inputs.sun["elevation"], inputs.sun["noon_elevation"])
    return np.where(
        is_high, np.where(by_position == core.USED, by_excess, by_position), core.LOW_SUN
    )


def collect_zone_readings(
    inputs: Inputs,
    days: DecisionDays,
    layout: PivotLayout,
    lateral: LateralTrack,
    converter: CanopyTemperature,
    references: tuple[ReferenceCurve, ReferenceCurve],
) -> ZoneReadings:
    """Screen every moving IRT's readings, and average the usable ones by day and zone.

    `references` are the curves of the surface's temperature and of the canopy's.
    """
    surface_reference, canopy_reference = references
    in_view = converter.canopy_view_fraction(layout.site_with_irt_view)
    size = len(days) * layout.zone_count
    sums, last_second = np.zeros((5, size)), np.full(size, np.nan)
    tally = np.zeros(len(OUTCOME_LABELS) + 1, int)

    def add_irt(irt: MovingIrt, key: str) -> None:
        """Add one IRT's usable readings to the sums. `key` is its setting, for messages."""
        surface = converter.radiometric_temperature(irt.column, key)
        sector = over_rows(core.sector_at, layout.arc, lateral.angle + irt.angle_offset)
        by_position = over_rows(
            core.classify_position, lateral.wet, sector, irt.angle_offset, irt.spray_angle
        )
        outcome = _screen(inputs, days, sector, by_position, surface - surface_reference.values)
        outcome[np.isnan(surface)] = core.MISSING
        canopy = converter.from_radiometric(
            np.where(outcome == core.USED, surface, np.nan), in_view
        )
        span = canopy_reference.minimum[days.day_of_row], canopy_reference.maximum[days.day_of_row]
        rise = over_rows(scaling.classify_rise, canopy, canopy_reference.values, *span)
        outcome[(outcome == core.USED) & (rise != scaling.SCALED)] = core.UNSCALABLE
        tally[:] += np.bincount(outcome, minlength=len(tally))
        rows = np.flatnonzero(outcome == core.USED)
        cell = (
            days.day_of_row[rows] * layout.zone_count + sector[rows] * layout.ring_count + irt.ring
        )
        sums[0] += np.bincount(cell, minlength=size)
        for total, values in zip(
            sums[1:],
            (surface, surface_reference.values, canopy, canopy_reference.values),
            strict=True,
        ):
            total += np.bincount(cell, values[rows], size)
        np.fmax.at(last_second, cell, days.second_of_day[rows])

    for number, irt in enumerate(layout.irts):
        add_irt(irt, f"pivot.irts[{number}].column")
    count, *totals = sums.reshape(5, len(days), layout.zone_count)
    means = [total / np.where(count > 0, count, np.nan) for total in totals]
    outcome_counts = {
        label: int(tally[outcome]) for outcome, label in OUTCOME_LABELS.items() if tally[outcome]
    }
    return ZoneReadings(
        count.astype(int),
        last_second.reshape(count.shape),
        means[0],
        means[1],
        means[2],
        means[3],
        outcome_counts,
    )
