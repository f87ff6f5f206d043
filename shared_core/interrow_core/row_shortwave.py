"""Sunlight absorbed by hedgerows and by the soil between them.

The rows' geometry determines how much light meets a leaf. It also determines the chance that
scattered light escapes, which is one minus the recollision probability. Leaves are assumed to
transmit as much as they reflect. docs/explanation/rows.md describes the model.
"""

from math import exp, log, sqrt

from interrow_core.numeric import NAN, clamp
from interrow_core.rows import RayFractions
from interrow_core.shortwave import Band, NetRadiation, is_valid_band


def _are_valid_fractions(fractions: RayFractions) -> bool:
    """Return whether both fractions are from 0 to 1."""
    return 0.0 <= fractions.shade <= 1.0 and 0.0 <= fractions.gaps <= 1.0


def _row_depth(fractions: RayFractions) -> float:
    """Return the optical depth of the rows, for the rays that meet a row."""
    return -log(clamp(1.0 - (1.0 - fractions.gaps) / max(fractions.shade, 1e-9), 1e-4, 1.0))


def _mean_decay(depth: float) -> float:
    """Return the mean of exp(-x) for x from 0 to `depth`."""
    return (1.0 - exp(-depth)) / depth if depth > 0.01 else 1.0 - 0.5 * depth


def _backscatter_fraction(depth_in: float, depth_out: float) -> float:
    """Return the fraction of the escaping light that leaves by the side on which it entered.

    It is at least half, because most light is scattered near that side. The arguments are the
    optical depths for incoming and for scattered light.
    """
    back = _mean_decay(depth_in + depth_out)
    onward = exp(-min(depth_in, depth_out)) * _mean_decay(abs(depth_in - depth_out))
    return back / (back + onward)


def absorb_in_rows(
    absorbed: NetRadiation,
    band: Band,
    flux: float,
    source: RayFractions,
    sky: RayFractions,
    lai: float,
) -> None:
    """Add to `absorbed` what the leaves and the soil absorb of one stream of light [W m-2].

    `flux` is the stream above the canopy [W m-2], and `source` describes its rays. `sky` describes
    diffuse rays, which include those that the soil reflects. `lai` is the field's leaf area index.
    """
    absorptance = band.leaf_absorptance
    soil_reflectance = band.soil_reflectance
    if not (
        is_valid_band(band)
        and lai > 0.0
        and _are_valid_fractions(source)
        and _are_valid_fractions(sky)
    ):
        absorbed.canopy = absorbed.soil = NAN
        return
    escape = clamp((1.0 - sky.gaps) / lai, 0.0, 1.0)
    scattered = (1.0 - absorptance) * escape / (absorptance + (1.0 - absorptance) * escape)
    depth_out = sqrt(absorptance) * _row_depth(sky)
    onward = scattered * (1.0 - _backscatter_fraction(_row_depth(source), depth_out))
    returned = scattered * _backscatter_fraction(_row_depth(sky), depth_out) * (1.0 - sky.gaps)

    down = (source.gaps + (1.0 - source.gaps) * onward) / (1.0 - soil_reflectance * returned)
    intercepted = (1.0 - source.gaps) + down * soil_reflectance * (1.0 - sky.gaps)
    absorbed.soil += flux * down * (1.0 - soil_reflectance)
    absorbed.canopy += flux * intercepted * (1.0 - scattered)
