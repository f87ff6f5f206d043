"""Columns of soil that conduct heat down from a known surface flux."""

from functools import cache

import numpy as np

from interrow.compiled import Floats

_THICKNESS = np.concatenate([np.full(20, 0.005), 0.005 * 1.3 ** np.arange(1, 16)])
FACE_DEPTHS = np.concatenate([[0], np.cumsum(_THICKNESS)])
CENTRE_DEPTHS = FACE_DEPTHS[:-1] + _THICKNESS / 2


@cache
def _cell_below(depth: float) -> int:
    """Return the cell under the inner face that is nearest to a depth [m]."""
    return int(np.clip(np.abs(FACE_DEPTHS - depth).argmin(), 1, len(CENTRE_DEPTHS) - 1))


class SoilColumns:
    """Finite volumes to a depth of 1.2 m, stepped implicitly, with no flux through the bottom."""

    def __init__(self, columns: int, bulk_density: float, temperature: float, step: float) -> None:
        self.temperature = np.full((len(CENTRE_DEPTHS), columns), temperature)
        self._bulk_density = bulk_density
        self._step = step

    def set_water_content(self, water: Floats) -> None:
        """Set each cell's water content [m3 m-3], and so its thermal properties."""
        # From specific heats [J kg-1 K-1] of minerals and water, and a clay loam's conductivity.
        capacity = (self._bulk_density * 745 + water * 4182) * 1000 * _THICKNESS / self._step
        conductivity = 0.3 + 1.6 * np.sqrt(water)
        half_resistance = _THICKNESS / 2 / conductivity
        self._conductance = 1 / (half_resistance[:-1] + half_resistance[1:])
        coupling = np.diag(self._conductance, 1) + np.diag(self._conductance, -1)
        inverse = np.linalg.inv(np.diag(capacity + coupling.sum(axis=1)) - coupling)
        self._transition, self._flux_response = inverse * capacity, inverse[:, :1]

    def advance(self, surface_flux: Floats | list[float]) -> None:
        """Advance by one step, with this downward flux [W m-2] into the top of each column."""
        self.temperature = (
            self._transition.dot(self.temperature) + self._flux_response * surface_flux
        )

    def temperature_weights(self, depth: float) -> Floats:
        """Return weights on the cells' temperatures that give the temperature at a depth [m]."""
        return np.array(
            [np.interp(depth, CENTRE_DEPTHS, cell) for cell in np.eye(len(CENTRE_DEPTHS))]
        )

    def flux_weights(self, depth: float) -> Floats:
        """Return weights on the cells' temperatures that give the downward flux at a depth [m]."""
        below = _cell_below(depth)
        weights = np.zeros(len(CENTRE_DEPTHS))
        weights[below - 1 : below + 1] = self._conductance[below - 1] * np.array([1, -1])
        return weights
