"""One field in one season's weather, watered by prescription or by the calendar."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.inputs.table import Inputs
from interrow.irrigation import zones
from interrow.qc.screening import screen_table
from interrow.site.file import Site
from interrow_hil.demo.pivot_instruments import Instruments
from interrow_hil.demo.station import START
from interrow_hil.field.crop import STEP_SECONDS
from interrow_hil.field.pivot.grid import BANDS, Grid
from interrow_hil.field.pivot.lateral import DepthController
from interrow_hil.field.pivot.pivot_field import Period, PivotField
from interrow_hil.field.weather import simulate_weather

_DAY = 86400
_SCOUT_AT = 9 * 3600  # s after midnight, so that the lap is about noon


class Season(NamedTuple):
    """The truth, in mm. The arrays have a row for each day and a column for each cell."""

    grid: Grid
    transpiration: Floats
    potential: Floats
    irrigation: Floats
    final_deficit: float

    @classmethod
    def from_periods(cls, circle: PivotField, spells: list[Period]) -> "Season":
        transpiration, potential, irrigation = np.stack([it.depths for it in spells], axis=1)
        return cls(circle.grid, transpiration, potential, irrigation, circle.deficit())


class Field:
    """Each of its days ends at the site's hour of decision."""

    def __init__(self, site: Site, days: int, seed: int) -> None:
        assert site.irrigation is not None
        self.site, self.seed = site, seed
        self.day_ends = (24 * np.arange(days) + site.irrigation.decide_at) * 3600 // STEP_SECONDS
        self.times = START + STEP_SECONDS * np.arange(1.0, self.day_ends[-1] + 1)
        self.weather = simulate_weather(self.times, site.site, seed)

    def build_pivot_field(self) -> PivotField:
        return PivotField(self.site, self.times, self.weather, self.seed)

    def simulate_days(self, circle: PivotField, orders: DepthController) -> Iterator[Period]:
        return (circle.advance(steps, orders) for steps in np.diff(self.day_ends, prepend=0))


class ControlPanel:
    """The machine's copy of the prescription. It waters a sector once, and to its end.

    If it `scouts`, it breaks off each morning for one dry lap at full speed, to see every zone.
    """

    def __init__(self, grid: Grid, daily_dry_lap: bool) -> None:
        self._zones = grid.zone.reshape(-1, BANDS)
        self._waiting, self._applying = np.zeros((2, grid.zone.max() + 1))
        self._sector = self._zones[-1]
        self._next_lap, self._dry_spokes = START + _SCOUT_AT if daily_dry_lap else np.inf, 0

    def load(self, depths: Floats) -> None:
        """A zone with no decision is left dry."""
        self._waiting = np.nan_to_num(depths)

    def depths_for(self, time: float, spoke: int) -> Floats:
        if time >= self._next_lap:
            self._next_lap, self._dry_spokes = self._next_lap + _DAY, len(self._zones)
        if self._dry_spokes:
            self._dry_spokes -= 1
            return np.zeros(BANDS)
        ahead = self._zones[spoke]
        if ahead[0] != self._sector[0]:
            self._sector, self._applying = ahead, self._waiting.copy()
        depths: Floats = self._applying[ahead]
        self._waiting[ahead[depths > 0]] = 0
        return depths


class ClosedLoopResult(NamedTuple):
    season: Season
    logged: pd.DataFrame
    decisions: pd.DataFrame  # each day's rows of zones.csv, as they stood on its evening


def irrigate_by_prescription(
    field: Field, daily_dry_lap: bool = True, progress: Callable[[int], None] = lambda _: None
) -> ClosedLoopResult:
    """Each evening the host checks all that has been logged, and decides."""
    circle, instruments = (
        field.build_pivot_field(),
        Instruments(field.site, field.times, field.weather, field.seed),
    )
    panel, spells, records, evenings = ControlPanel(circle.grid, daily_dry_lap), [], [], []
    for spell in field.simulate_days(circle, panel.depths_for):
        spells.append(spell)
        records.append(instruments.record(spell.series))
        checked = screen_table(pd.concat(records), field.site).table
        found = zones.compute(Inputs(checked, field.site))
        evenings.append(found.table.tail(found.layout.zone_count))
        panel.load(evenings[-1]["DEPTH"].to_numpy())
        progress(len(spells))
    return ClosedLoopResult(
        Season.from_periods(circle, spells), pd.concat(records), pd.concat(evenings)
    )


def irrigate_weekly(field: Field, total: float | None = None) -> Season:
    """One even pass a week, from the first day.

    Each makes up the field's true mean deficit, as perfect soil probes would give it. Or else
    all are of one depth, such that `total` mm have fallen when the season ends.
    """
    circle, crossed, depths = field.build_pivot_field(), 0, np.zeros(BANDS)
    days_left = np.arange(len(field.times) * STEP_SECONDS / _DAY, 0, -7)
    trials = np.linspace(0, 7 * circle.lateral.capacity, 500)
    totals = np.minimum(trials[:, None], days_left * circle.lateral.capacity).sum(axis=1)

    def orders(time: float, _: int) -> Floats | None:
        nonlocal crossed, depths
        weeks, spoke = divmod(crossed, circle.grid.spokes)
        if time - field.times[0] < weeks * 7 * _DAY:
            return None
        if spoke == 0:
            depth = circle.deficit() if total is None else np.interp(total, totals, trials)
            depths = np.full(BANDS, depth)
        crossed += 1
        return depths

    return Season.from_periods(circle, list(field.simulate_days(circle, orders)))
