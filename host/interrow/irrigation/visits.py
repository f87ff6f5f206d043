"""The moving IRTs' readings, screened and gathered by day and zone."""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats, over_rows
from interrow.inputs.table import Inputs
from interrow.irrigation.canopy_temperature import Leaves
from interrow.irrigation.decisions import RuleDays
from interrow.irrigation.pivot import Eye, Lateral, Layout
from interrow_core import pivot as core
from interrow_core import scaling
from interrow_core.irrigation import BEFORE_DAWN

FATES = {
    core.USED: "used",
    core.LOW_SUN: "too near dawn or dusk",
    core.NO_PLACE: "with no position, or off the arc",
    core.IN_RAIN: "in or just after rain",
    core.WETTED: "over leaves just wetted",
    core.NO_REFERENCE: "with no reference temperature",
    core.SPIKE: "spikes",
    core.UNSCALABLE: "on a day too dull or broken to scale",
}


class Reference(NamedTuple):
    """The curve that zones are scaled against."""

    values: Floats  # for each row
    slots: Floats  # for each day and slot
    least: Floats  # each morning's
    most: Floats

    @classmethod
    def of(cls, values: Floats, days: RuleDays) -> "Reference":
        slots = days.slot_means(values)
        morning = np.where(days.is_morning, slots, np.nan)
        saw_dawn = (~np.isnan(morning) & (days.slot_elevation < BEFORE_DAWN)).any(axis=1)
        least = np.where(saw_dawn, np.fmin.reduce(morning, axis=1), np.nan)
        return cls(values, slots, least, np.fmax.reduce(slots, axis=1))


class Visits(NamedTuple):
    """Each has a row for each day and a column for each zone. Means are NaN with no reading."""

    readings: np.ndarray
    last_second: Floats
    surface: Floats  # the mean radiometric temperature, and that of its reference meanwhile
    surface_reference: Floats
    canopy: Floats
    canopy_reference: Floats
    fates: dict[str, int]


def _screen(
    inputs: Inputs, days: RuleDays, sector: np.ndarray, judged: np.ndarray, excess: Floats
) -> np.ndarray:
    """The fate of each reading, by the sun, by its place as `judged`, and by its neighbours."""
    adjoins = np.append(False, inputs.start[1:] == inputs.table.index.to_numpy()[:-1])
    adjoins &= days.of_row == np.roll(days.of_row, 1)
    before = np.where(adjoins, np.roll(excess, 1), np.nan)
    after = np.where(np.roll(adjoins, -1), np.roll(excess, -1), np.nan)
    has_company = (sector == np.roll(sector, 1)) | (sector == np.roll(sector, -1))
    by_excess = over_rows(core.judge_excess, excess, before, after, has_company)
    is_high = over_rows(scaling.sun_is_high, inputs.sun["elevation"], inputs.sun["noon_elevation"])
    return np.where(is_high, np.where(judged == core.USED, by_excess, judged), core.LOW_SUN)


def gather(
    inputs: Inputs,
    days: RuleDays,
    layout: Layout,
    lateral: Lateral,
    leaves: Leaves,
    references: tuple[Reference, Reference],
) -> Visits:
    """`references` are for the surface's temperature and for the canopy's."""
    of_surface, of_canopy = references
    in_view, size = leaves.in_view(layout.site_as_seen), len(days) * layout.zones
    sums, last_second = np.zeros((5, size)), np.full(size, np.nan)
    fates = np.zeros(len(FATES) + 1, int)

    def take(eye: Eye, key: str) -> None:
        surface = leaves.surface(eye.column, key)
        sector = over_rows(core.sector_at, layout.arc, lateral.angle + eye.turn)
        judged = over_rows(core.judge_place, lateral.wet, sector, eye.turn, eye.spray)
        fate = _screen(inputs, days, sector, judged, surface - of_surface.values)
        fate[np.isnan(surface)] = core.MISSING
        canopy = leaves.temperature(np.where(fate == core.USED, surface, np.nan), in_view)
        span = of_canopy.least[days.of_row], of_canopy.most[days.of_row]
        rise = over_rows(scaling.judge_rise, canopy, of_canopy.values, *span)
        fate[(fate == core.USED) & (rise != scaling.SCALED)] = core.UNSCALABLE
        fates[:] += np.bincount(fate, minlength=len(fates))
        rows = np.flatnonzero(fate == core.USED)
        cell = days.of_row[rows] * layout.zones + sector[rows] * layout.rings + eye.ring
        sums[0] += np.bincount(cell, minlength=size)
        for total, values in zip(
            sums[1:], (surface, of_surface.values, canopy, of_canopy.values), strict=True
        ):
            total += np.bincount(cell, values[rows], size)
        np.fmax.at(last_second, cell, days.second[rows])

    for number, eye in enumerate(layout.eyes):
        take(eye, f"pivot.irts[{number}].column")
    count, *totals = sums.reshape(5, len(days), layout.zones)
    means = [total / np.where(count > 0, count, np.nan) for total in totals]
    named = {words: int(fates[fate]) for fate, words in FATES.items() if fates[fate]}
    return Visits(
        count.astype(int),
        last_second.reshape(count.shape),
        means[0],
        means[1],
        means[2],
        means[3],
        named,
    )
