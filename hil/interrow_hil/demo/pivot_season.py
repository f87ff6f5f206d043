"""A season on a simulated pivot field, irrigated by prescription or by the calendar."""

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
_DRY_LAP_AT = 9 * 3600  # s after midnight, so that the lap is about noon


class Season(NamedTuple):
    """A season's true depths in mm, with a row for each day and a column for each cell."""

    grid: Grid
    transpiration: Floats
    potential: Floats
    irrigation: Floats
    final_deficit: float

    @classmethod
    def from_periods(cls, pivot_field: PivotField, periods: list[Period]) -> "Season":
        """Stack the daily periods that a field has gone through."""
        transpiration, potential, irrigation = np.stack(
            [period.depths for period in periods], axis=1
        )
        return cls(pivot_field.grid, transpiration, potential, irrigation, pivot_field.deficit())


class Field:
    """A site and its seeded weather. Each day ends at the site's hour of decision."""

    def __init__(self, site: Site, days: int, seed: int) -> None:
        assert site.irrigation is not None
        self.site, self.seed = site, seed
        self.day_ends = (24 * np.arange(days) + site.irrigation.decide_at) * 3600 // STEP_SECONDS
        self.times = START + STEP_SECONDS * np.arange(1.0, self.day_ends[-1] + 1)
        self.weather = simulate_weather(self.times, site.site, seed)

    def build_pivot_field(self) -> PivotField:
        """Return a new field as it is at the start of the season."""
        return PivotField(self.site, self.times, self.weather, self.seed)

    def simulate_days(
        self, pivot_field: PivotField, controller: DepthController
    ) -> Iterator[Period]:
        """Advance the field lazily, a day at a time, so that the controller can change between
        days.
        """
        return (
            pivot_field.advance(steps, controller) for steps in np.diff(self.day_ends, prepend=0)
        )


class ControlPanel:
    """The pivot's copy of the prescription. It waters a sector once, and to the sector's end.

    With `daily_dry_lap`, it breaks off each morning for one dry lap at full speed, so that the IRTs
    see every zone.
    """

    def __init__(self, grid: Grid, daily_dry_lap: bool) -> None:
        self._zones = grid.zone.reshape(-1, BANDS)
        self._waiting, self._applying = np.zeros((2, grid.zone.max() + 1))
        self._sector = self._zones[-1]
        self._next_lap, self._dry_spokes = START + _DRY_LAP_AT if daily_dry_lap else np.inf, 0

    def load(self, depths: Floats) -> None:
        """Replace the waiting prescription [mm by zone]. A zone with no decision is left dry."""
        self._waiting = np.nan_to_num(depths)

    def depths_for(self, time: float, spoke: int) -> Floats:
        """Return the mm to apply to each band of the next spoke. This is a `DepthController`."""
        if time >= self._next_lap:
            self._next_lap, self._dry_spokes = self._next_lap + _DAY, len(self._zones)
        if self._dry_spokes:
            self._dry_spokes -= 1
            return np.zeros(BANDS)
        zones_ahead = self._zones[spoke]
        if zones_ahead[0] != self._sector[0]:
            self._sector, self._applying = zones_ahead, self._waiting.copy()
        depths: Floats = self._applying[zones_ahead]
        self._waiting[zones_ahead[depths > 0]] = 0
        return depths


class ClosedLoopResult(NamedTuple):
    """A prescribed season's truth, logged data and decisions."""

    season: Season
    logged: pd.DataFrame
    decisions: pd.DataFrame  # each day's rows of zones.csv, as they stood on its evening


def irrigate_by_prescription(
    field: Field, daily_dry_lap: bool = True, progress: Callable[[int], None] = lambda _: None
) -> ClosedLoopResult:
    """Run a season in which the host checks all logged data each evening, and prescribes.

    `progress` is called with the number of days done.
    """
    pivot_field = field.build_pivot_field()
    instruments = Instruments(field.site, field.times, field.weather, field.seed)
    panel, periods, records, decisions = ControlPanel(pivot_field.grid, daily_dry_lap), [], [], []
    for period in field.simulate_days(pivot_field, panel.depths_for):
        periods.append(period)
        records.append(instruments.record(period.series))
        checked = screen_table(pd.concat(records), field.site).table
        prescription = zones.compute(Inputs(checked, field.site))
        decisions.append(prescription.table.tail(prescription.layout.zone_count))
        panel.load(decisions[-1]["DEPTH"].to_numpy())
        progress(len(periods))
    return ClosedLoopResult(
        Season.from_periods(pivot_field, periods), pd.concat(records), pd.concat(decisions)
    )


def irrigate_weekly(field: Field, total: float | None = None) -> Season:
    """Run a season with one uniform pass a week, from the first day.

    Each pass refills the field's true mean deficit, as perfect soil probes would give it. If
    `total` is given, all passes instead have one depth, such that `total` mm have been applied when
    the season ends.
    """
    pivot_field, spokes_crossed, depths = field.build_pivot_field(), 0, np.zeros(BANDS)
    days_left = np.arange(len(field.times) * STEP_SECONDS / _DAY, 0, -7)
    candidate_depths = np.linspace(0, 7 * pivot_field.lateral.capacity, 500)
    totals = np.minimum(candidate_depths[:, None], days_left * pivot_field.lateral.capacity).sum(
        axis=1
    )

    def controller(time: float, _: int) -> Floats | None:
        nonlocal spokes_crossed, depths
        weeks, spoke = divmod(spokes_crossed, pivot_field.grid.spokes)
        if time - field.times[0] < weeks * 7 * _DAY:
            return None
        if spoke == 0:
            depth = (
                pivot_field.deficit()
                if total is None
                else np.interp(total, totals, candidate_depths)
            )
            depths = np.full(BANDS, depth)
        spokes_crossed += 1
        return depths

    return Season.from_periods(pivot_field, list(field.simulate_days(pivot_field, controller)))
