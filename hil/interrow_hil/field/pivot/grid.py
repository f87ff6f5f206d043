"""A pivot's circle divided into small cells, and the quality of their soil."""

import numpy as np

from interrow.compiled import Floats
from interrow.site.irrigation import Pivot

BANDS = 16
_SPOKE_WIDTH = 2.5  # degrees
_PATCHES = 9  # in a whole circle
_PATCH_RADIUS = (0.12, 0.26)  # as a fraction of the circle's radius


class Grid:
    """Cells in spokes (narrow sectors) and bands (narrow rings).

    They are numbered spoke by spoke, and outward within each spoke.
    """

    def __init__(self, pivot: Pivot) -> None:
        self.pivot = pivot
        self.spokes = max(round(pivot.span / _SPOKE_WIDTH), 1)
        self.spoke_width = pivot.span / self.spokes
        self._band_width = (pivot.rings[-1] - pivot.rings[0]) / BANDS
        self.radius = np.tile(
            pivot.rings[0] + (np.arange(BANDS) + 0.5) * self._band_width, self.spokes
        )
        self.angle = np.repeat((np.arange(self.spokes) + 0.5) * self.spoke_width, BANDS)
        self.area_fraction = self.radius / self.radius.sum()  # of the field's area
        ring = np.searchsorted(pivot.rings, self.radius) - 1
        self.zone = (self.angle // pivot.sector).astype(int) * (len(pivot.rings) - 1) + ring

    def cell_at(self, radius: Floats, angle: Floats) -> np.ndarray:
        """Return the nearest cell to a radius [m] and an angle [deg] from the arc's start."""
        margin = (360 - self.pivot.span) / 2
        spoke = ((angle + margin) % 360 - margin) // self.spoke_width
        band = (radius - self.pivot.rings[0]) // self._band_width
        return np.asarray(spoke.clip(0, self.spokes - 1) * BANDS + band.clip(0, BANDS - 1), int)

    def soil_poorness(self, seed: int) -> Floats:
        """Return each cell's soil, from 0 (best) to 1 (worst), in patches that ignore zones."""
        random, pivot = np.random.default_rng([seed, 1]), self.pivot
        count = max(round(_PATCHES * pivot.span / 360), 2)
        along, outward = (
            (random.permutation(count) + random.random(count)) / count for _ in range(2)
        )
        centres = np.interp(outward, [0, 1], [pivot.rings[0], pivot.rings[-1]]) * np.exp(
            1j * np.radians(along * pivot.span)
        )
        cells = self.radius * np.exp(1j * np.radians(self.angle))
        sizes = random.uniform(*_PATCH_RADIUS, count) * pivot.rings[-1]
        patches = np.exp(-((np.abs(cells[:, None] - centres) / sizes) ** 4)).max(axis=1)
        return np.asarray(np.clip(patches + random.normal(0.05, 0.05, len(cells)), 0, 1))
