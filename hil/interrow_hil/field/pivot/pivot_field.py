"""The cells, the machine that waters them, and what its sensors are exposed to."""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow.site.file import Site
from interrow.variables import VARIABLES, split_column_name
from interrow_hil.field.crop import STEP_SECONDS, compute_exposure
from interrow_hil.field.infrared import brightness_temperature, canopy_view_fraction, mixed_emission
from interrow_hil.field.pivot.cells import Cells, Forcing, step_leaf_balance, stomatal_opening
from interrow_hil.field.pivot.grid import BANDS, Grid
from interrow_hil.field.pivot.lateral import DepthController, Lateral
from interrow_hil.field.weather import Weather

_BLOCK = 10  # steps that the cells take as one; the leaves in view are solved at every step
_REFERENCE = -1  # one more cell, beside the field, which buried drip keeps full
_WHILE_ON = 100.0  # what a `water` column reads, unless it is a total


class Period(NamedTuple):
    """Some steps of the field's life."""

    series: dict[str, Floats]  # as Signals holds them
    depths: Floats  # mm by cell, in three rows: transpiration, its potential, and irrigation


class PivotField:
    def __init__(self, site: Site, times: Floats, weather: Weather, seed: int) -> None:
        assert site.pivot is not None
        self._pivot = pivot = site.pivot
        self.grid = Grid(pivot)
        self.lateral = Lateral(self.grid, times[0])
        self.cells = Cells.from_soil_poorness(
            np.append(self.grid.soil_poorness(seed), 0), weather.air_temperature[0]
        )
        across_row = np.arange(4) / 4 * (site.canopy.row_spacing or 0.76)
        *exposed, soil_sun = compute_exposure(site, weather, times, across_row)
        above = (
            weather.air_temperature,
            weather.vapour_pressure,
            weather.sky_longwave,
            weather.rain / STEP_SECONDS,
        )
        self._forcing = np.array([*above, *exposed, soil_sun.mean(axis=1)])
        self._times, self._done, self._fallen = times, 0, 0
        self._zenith = site.radiometer.zenith
        # Outward and clockwise from the centre, as real and imaginary parts.
        self._spots = np.array(
            [it.radius + it.reach * np.exp(1j * np.radians(it.looks)) for it in pivot.irts], complex
        )

    def deficit(self) -> float:
        """The mm that the root zone lacks, over the whole field."""
        return float(
            (self.cells.root_capacity * (1 - self.cells.root_water))[:_REFERENCE]
            @ self.grid.area_fraction
        )

    def _water_by(self, time: float) -> tuple[Floats, Floats]:
        """The mm that each cell has had since the last call, and when."""
        depths, when = (
            np.zeros(len(self.cells.root_water)),
            np.full(len(self.cells.root_water), np.inf),
        )
        for crossing in self.lateral.path[self._fallen :]:
            if crossing.end > time:
                break
            spoke = slice(crossing.spoke * BANDS, (crossing.spoke + 1) * BANDS)
            depths[spoke] += crossing.depths
            when[spoke][crossing.depths > 0] = crossing.end
            self._fallen += 1
        return depths, when

    def _grow(self, rows: slice, seen: np.ndarray) -> tuple[Floats, Floats]:
        """A Spell's depths, and leaf, soil, wet and roots of the cells in view."""
        cells, times, forcing = self.cells, self._times[rows], self._forcing[:, rows]
        totals, states = np.zeros((3, len(cells.root_water))), np.empty((4, *seen.shape))
        for first in range(0, len(times), _BLOCK):
            block = slice(first, first + _BLOCK)
            cells.root_water[_REFERENCE] = 1.0
            depths, when = self._water_by(times[block][-1])
            at = seen[block]
            wet = np.maximum(cells.leaf_wetness[at], when[at] <= times[block, None])
            states[:, block] = cells.t_leaf[at], cells.t_soil[at], wet, cells.root_water[at]
            now = Forcing(*forcing[:, block].mean(axis=1))
            totals += [*cells.step(now, STEP_SECONDS * len(at), depths), depths]
        return totals, states

    def _readings(self, rows: slice, states: Floats, is_on: np.ndarray) -> dict[str, Floats]:
        pivot, now = self._pivot, Forcing(*self._forcing[:, rows, None])
        leaf, soil, wet, roots = states
        in_spray = is_on[:, None] & np.append(np.abs(self._spots.imag) <= pivot.spray, False)
        wet = np.maximum(wet, in_spray | (now.rain > 0))
        for _ in range(3):
            leaf = step_leaf_balance(now, leaf, soil, wet, stomatal_opening(roots)).temperature
        moving = self._zenith if pivot.zenith is None else pivot.zenith
        zeniths = [moving] * len(pivot.irts) + [self._zenith]
        in_view = np.hstack([canopy_view_fraction(now.lai, zenith) for zenith in zeniths])
        readings = brightness_temperature(mixed_emission(in_view, leaf, soil), now.sky_longwave)
        columns = [it.column for it in pivot.irts] + [pivot.reference]
        return {name: it for name, it in zip(columns, readings.T, strict=True) if name}

    def advance(self, steps: int, orders: DepthController) -> Period:
        """Go on from the last call. The angle is unwrapped, and IRRIGATION is a running total."""
        pivot, rows = self._pivot, slice(self._done, self._done + steps)
        self._done += steps
        times = self._times[rows]
        self.lateral.drive(times[-1], orders)
        ends, alongs, totals = np.array([it[:3] for it in self.lateral.path]).T
        along, total = np.interp(times, ends, alongs), np.interp(times, ends, totals)
        is_on = total > np.interp(times - STEP_SECONDS, ends, totals)

        seen = self.grid.cell_at(np.abs(self._spots), along[:, None] + np.angle(self._spots, True))
        used, states = self._grow(rows, np.column_stack([seen, np.full(steps, _REFERENCE)]))
        angle = pivot.arc[0] + along
        series = self._readings(rows, states, is_on) | {
            "PIVOT_ANGLE": angle,
            "GPS_NORTH": pivot.rings[-1] * np.cos(np.radians(angle)),
            "GPS_EAST": pivot.rings[-1] * np.sin(np.radians(angle)),
            "IRRIGATION": total,
        }
        if pivot.water:
            variable = VARIABLES.get((split_column_name(pivot.water) or ("",))[0])
            level = np.where(is_on, _WHILE_ON, 0.0)
            series[pivot.water] = total if variable and variable.is_summed else level
        return Period(series, used[:, :_REFERENCE])
