"""A brute-force model of rays and photons in hedgerows, which shares no code with the core.

Vectors are east, north and up, in metres. Angles are in degrees.
"""

from typing import NamedTuple

import numpy as np


def toward(zenith, azimuth):
    """Return the unit vector with this zenith angle and azimuth."""
    zenith, azimuth = np.radians(zenith), np.radians(azimuth)
    level = np.sin(zenith)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(zenith)])


def lattice(count, dimensions):
    """Return points that fill a unit cube evenly."""
    steps = np.sqrt([2, 3, 5])[:, None]
    points = (0.5 + steps * np.arange(count)) % 1
    points[0] = (np.arange(count) + 0.5) / count
    return points[:dimensions]


def about(axes, sine, turn):
    """Return unit vectors whose angles from `axes` have this sine, rotated by `turn` revolutions."""
    axes = np.broadcast_to(axes, (len(sine), 3))
    normal = np.cross(axes, [0.36, 0.48, 0.8])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    angle = 2 * np.pi * turn[:, None]
    radial = normal * np.cos(angle) + np.cross(axes, normal) * np.sin(angle)
    return axes * np.sqrt(1 - sine**2)[:, None] + radial * sine[:, None]


def leaf_shadow(cosine, leaf_angle):
    """Return the shadow of unit leaf area on a plane normal to a ray.

    That is an ellipsoid's projected area divided by half of its surface.
    """
    z = np.linspace(0, 1, 400)
    half_surface = 2 * leaf_angle * np.trapezoid(np.sqrt(1 + (leaf_angle**2 - 1) * z**2), z)
    return leaf_angle * np.sqrt((leaf_angle * cosine) ** 2 + 1 - cosine**2) / half_surface


class Field(NamedTuple):
    """A field of elliptical hedgerows."""

    width: float
    height: float
    spacing: float
    lai: float
    azimuth: float = 0
    leaf_angle: float = 1

    @property
    def across(self):
        """The horizontal unit vector across the rows."""
        return toward(90, self.azimuth + 90)

    @property
    def density(self):
        """The leaf area in each cubic metre of a row."""
        return self.lai * self.spacing / (np.pi / 4 * self.width * self.height)

    def path(self, starts, rays):
        """Return the metres of foliage on each ray, by intersecting it with one row after another."""
        starts, rays = np.broadcast_arrays(starts, rays)
        dx, dz = rays @ self.across / (self.width / 2), rays[:, 2] / (self.height / 2)
        z = starts[:, 2] / (self.height / 2) - 1
        middle = (starts - rays * (z / dz)[:, None]) @ self.across
        a, total = dx**2 + dz**2, np.zeros(len(starts))
        reach = np.abs(dx / dz) * self.width / 2 / self.spacing + 1.5
        for row in range(-(max_row := int(min(reach.max(), 60))), max_row + 1):
            i = np.flatnonzero(reach >= abs(row))
            centre = (np.round(middle[i] / self.spacing) + row) * self.spacing
            x = (starts[i] @ self.across - centre) / (self.width / 2)
            b = x * dx[i] + z[i] * dz[i]
            root = np.sqrt(np.maximum(b**2 - a[i] * (x**2 + z[i] ** 2 - 1), 0))
            total[i] += (np.maximum(root - b, 0) - np.maximum(-root - b, 0)) / a[i]
        return total

    def cast(self, starts, rays):
        """Return the fractions of the rays that meet a row, and that pass between all the leaves."""
        path = self.path(starts, rays)
        shadow = leaf_shadow(np.abs(rays[..., 2]), self.leaf_angle)
        return (path > 0).mean(), np.exp(-shadow * self.density * path).mean()

    def soil(self, along, strip):
        """Return the points that are these fractions of the way across a strip of soil."""
        return (strip[0] + along * (strip[1] - strip[0]))[:, None] * self.spacing * self.across

    def to_sun(self, zenith, azimuth, strip=(0, 1)):
        """Return the result of `cast` for rays from a strip of soil to the sun."""
        return self.cast(self.soil(lattice(1000, 1)[0], strip), toward(zenith, azimuth))

    def to_sky(self, strip=(0, 1)):
        """Return the result of `cast` for rays from a strip of soil to a uniform sky."""
        square, along, turn = lattice(4000, 3)
        return self.cast(self.soil(along, strip), about(toward(0, 0), np.sqrt(square), turn))

    def in_view(self, height, zenith, azimuth, half_angle, position):
        """Return the fraction of leaves in what a flat detector sees below the horizon."""
        square, turn, offsets = lattice(4000, 3)
        sine = np.sqrt(square) * np.sin(np.radians(half_angle))
        rays = about(toward(180 - zenith, azimuth), sine, turn)
        positions = np.full(len(rays), position) if height else offsets * self.spacing
        starts = positions[:, None] * self.across + [0, 0, height or self.height]
        down = rays[:, 2] < 0
        return 1 - self.cast(starts[down], rays[down])[1]

    def holds(self, points):
        """Return whether each point is inside a row."""
        x = (points @ self.across + self.spacing / 2) % self.spacing - self.spacing / 2
        return (2 * x / self.width) ** 2 + (2 * points[:, 2] / self.height - 1) ** 2 < 1

    def scatter(self, sun, absorptance, soil_reflectance, photons=20_000, sections=5):
        """Return the fractions of the light that the leaves and each section of soil absorb.

        Leaves are matt, face every way and transmit as much as they reflect. `sun` is a zenith
        angle and an azimuth, or None for a uniform sky. Free paths are drawn by delta tracking.
        """
        draw = np.random.default_rng(1).random

        def matt(normals, count):
            return about(normals, np.sqrt(draw(count)), draw(count))

        points = self.soil(lattice(photons, 1)[0], (0, 1)) + np.array([0, 0, self.height])
        rays = -(np.tile(toward(*sun), (photons, 1)) if sun else matt(toward(0, 0), photons))
        energy, leaves, soil = np.full(photons, 1 / photons), 0, np.zeros(sections)
        while energy.sum() > 2e-4:
            points = points - rays * np.log(draw((len(rays), 1))) / (0.5 * self.density)
            landed = points[:, 2] < 0
            points[landed] -= rays[landed] * (points[landed, 2] / rays[landed, 2])[:, None]
            section = (points[landed] @ self.across / self.spacing % 1 * sections).astype(int)
            soil += np.bincount(section, energy[landed], sections) * (1 - soil_reflectance)
            energy[landed] *= soil_reflectance
            rays[landed] = matt(toward(0, 0), landed.sum())
            hit = ~landed & self.holds(points)
            leaves += energy[hit].sum() * absorptance
            energy[hit] *= 1 - absorptance
            normals = matt(rays[hit], hit.sum()) * np.sign(draw((hit.sum(), 1)) - 0.5)
            rays[hit] = matt(normals, hit.sum())
            alive = (points[:, 2] < self.height) & (energy > 1e-4 / photons)
            points, rays, energy = points[alive], rays[alive], energy[alive]
        return leaves, soil * sections
