"""A pivot's whole field: its cells, its lateral, and what the sensors on the lateral see."""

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

_BLOCK_STEPS = 10  # that the cells take as one; the leaves in view are solved at every step
_REFERENCE = -1  # one more cell, beside the field, which buried drip keeps full
_WATER_ON_READING = 100.0  # what a `water` column reads, unless it is a total


class Period(NamedTuple):
    """The sensors' series and the cells' water use over some steps."""

    series: dict[str, Floats]  # as Signals holds them
    depths: Floats  # mm by cell, in three rows: transpiration, its potential, and irrigation


class PivotField:
    """A field of patchy soil under a pivot, which is advanced a period at a time."""

    def __init__(self, site: Site, times: Floats, weather: Weather, seed: int) -> None:
        assert site.pivot is not None
        self._pivot = pivot = site.pivot
        self.grid = Grid(pivot)
        self.lateral = Lateral(self.grid, times[0])
        self.cells = Cells.from_soil_poorness(
            np.append(self.grid.soil_poorness(seed), 0), weather.air_temperature[0]
        )
        across_row = np.arange(4) / 4 * (site.canopy.row_spacing or 0.76)
        *exposure, soil_shortwave = compute_exposure(site, weather, times, across_row)
        atmosphere = (
            weather.air_temperature,
            weather.vapour_pressure,
            weather.sky_longwave,
            weather.rain / STEP_SECONDS,
        )
        self._forcing = np.array([*atmosphere, *exposure, soil_shortwave.mean(axis=1)])
        self._times, self._steps_done, self._crossings_applied = times, 0, 0
        self._zenith = site.radiometer.zenith
        # Where each IRT looks [m]: outward along the lateral (real) and clockwise (imaginary).
        self._irt_targets = np.array(
            [irt.radius + irt.reach * np.exp(1j * np.radians(irt.looks)) for irt in pivot.irts],
            complex,
        )

    def deficit(self) -> float:
        """Return the root zone's mean deficit [mm] over the whole field."""
        return float(
            (self.cells.root_capacity * (1 - self.cells.root_water))[:_REFERENCE]
            @ self.grid.area_fraction
        )

    def _irrigation_until(self, time: float) -> tuple[Floats, Floats]:
        """Return the mm that each cell has received since the last call, and the time of that."""
        cell_count = len(self.cells.root_water)
        depths, watered_at = np.zeros(cell_count), np.full(cell_count, np.inf)
        for crossing in self.lateral.path[self._crossings_applied :]:
            if crossing.end > time:
                break
            spoke = slice(crossing.spoke * BANDS, (crossing.spoke + 1) * BANDS)
            depths[spoke] += crossing.depths
            watered_at[spoke][crossing.depths > 0] = crossing.end
            self._crossings_applied += 1
        return depths, watered_at

    def _step_cells(self, rows: slice, cells_in_view: np.ndarray) -> tuple[Floats, Floats]:
        """Advance the cells, and return a `Period`'s depths and the states of the cells in view.

        The states are the leaf's and the soil's temperatures, the leaf's wetness and the root
        water.
        """
        cells, times, forcing = self.cells, self._times[rows], self._forcing[:, rows]
        totals, states = np.zeros((3, len(cells.root_water))), np.empty((4, *cells_in_view.shape))
        for first in range(0, len(times), _BLOCK_STEPS):
            block = slice(first, first + _BLOCK_STEPS)
            cells.root_water[_REFERENCE] = 1.0
            depths, watered_at = self._irrigation_until(times[block][-1])
            in_view = cells_in_view[block]
            wetness = np.maximum(
                cells.leaf_wetness[in_view], watered_at[in_view] <= times[block, None]
            )
            states[:, block] = (
                cells.t_leaf[in_view],
                cells.t_soil[in_view],
                wetness,
                cells.root_water[in_view],
            )
            block_forcing = Forcing(*forcing[:, block].mean(axis=1))
            totals += [*cells.step(block_forcing, STEP_SECONDS * len(in_view), depths), depths]
        return totals, states

    def _irt_readings(self, rows: slice, states: Floats, is_on: np.ndarray) -> dict[str, Floats]:
        """Return the brightness temperature [degC] that each IRT sees, by its column."""
        pivot, forcing = self._pivot, Forcing(*self._forcing[:, rows, None])
        t_leaf, t_soil, wetness, root_water = states
        in_spray = is_on[:, None] & np.append(np.abs(self._irt_targets.imag) <= pivot.spray, False)
        wetness = np.maximum(wetness, in_spray | (forcing.rain > 0))
        for _ in range(3):
            t_leaf = step_leaf_balance(
                forcing, t_leaf, t_soil, wetness, stomatal_opening(root_water)
            ).temperature
        moving_zenith = self._zenith if pivot.zenith is None else pivot.zenith
        zeniths = [moving_zenith] * len(pivot.irts) + [self._zenith]
        in_view = np.hstack([canopy_view_fraction(forcing.lai, zenith) for zenith in zeniths])
        readings = brightness_temperature(
            mixed_emission(in_view, t_leaf, t_soil), forcing.sky_longwave
        )
        columns = [irt.column for irt in pivot.irts] + [pivot.reference]
        return {name: values for name, values in zip(columns, readings.T, strict=True) if name}

    def advance(self, steps: int, controller: DepthController) -> Period:
        """Advance by `steps` from the last call.

        In the series, PIVOT_ANGLE is unwrapped and IRRIGATION is a running total.
        """
        pivot, rows = self._pivot, slice(self._steps_done, self._steps_done + steps)
        self._steps_done += steps
        times = self._times[rows]
        self.lateral.drive(times[-1], controller)
        ends, arc_angles, totals = np.array([crossing[:3] for crossing in self.lateral.path]).T
        arc_angle, total = np.interp(times, ends, arc_angles), np.interp(times, ends, totals)
        is_on = total > np.interp(times - STEP_SECONDS, ends, totals)

        cells_in_view = self.grid.cell_at(
            np.abs(self._irt_targets), arc_angle[:, None] + np.angle(self._irt_targets, True)
        )
        depths, states = self._step_cells(
            rows, np.column_stack([cells_in_view, np.full(steps, _REFERENCE)])
        )
        angle = pivot.arc[0] + arc_angle
        series = self._irt_readings(rows, states, is_on) | {
            "PIVOT_ANGLE": angle,
            "GPS_NORTH": pivot.rings[-1] * np.cos(np.radians(angle)),
            "GPS_EAST": pivot.rings[-1] * np.sin(np.radians(angle)),
            "IRRIGATION": total,
        }
        if pivot.water:
            variable = VARIABLES.get((split_column_name(pivot.water) or ("",))[0])
            level = np.where(is_on, _WATER_ON_READING, 0.0)
            series[pivot.water] = total if variable and variable.is_summed else level
        return Period(series, depths[:, :_REFERENCE])
