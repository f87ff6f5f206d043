"""Sunlight absorbed by hedgerows and the soil between them.

The rows' geometry says how much light meets a leaf, and also how easily scattered light gets out
(one less the recollision probability). Leaves transmit as much as they reflect.
"""

from math import exp, log, sqrt

from interrow_core.numeric import NAN, clamp
from interrow_core.rows import RayFractions
from interrow_core.shortwave import Band, NetRadiation, is_valid_band


def _is_passage(passage: RayFractions) -> bool:
    return 0.0 <= passage.shade <= 1.0 and 0.0 <= passage.gaps <= 1.0


def _row_depth(passage: RayFractions) -> float:
    """The optical depth of the rows, to the rays that meet one."""
    return -log(clamp(1.0 - (1.0 - passage.gaps) / max(passage.shade, 1e-9), 1e-4, 1.0))


def _mean_decay(depth: float) -> float:
    """The mean of exp(-x) from 0 to `depth`."""
    return (1.0 - exp(-depth)) / depth if depth > 0.01 else 1.0 - 0.5 * depth


def _turned_back(depth_in: float, depth_out: float) -> float:
    """The share of the escaping light that leaves by the side it came in, near which it struck."""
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
    """Add what leaves and soil absorb of one stream. What the soil reflects is diffuse."""
    leaf = band.leaf_absorptance
    soil = band.soil_reflectance
    if not (is_valid_band(band) and lai > 0.0 and _is_passage(source) and _is_passage(sky)):
        absorbed.canopy = absorbed.soil = NAN
        return
    escape = clamp((1.0 - sky.gaps) / lai, 0.0, 1.0)
    scattered = (1.0 - leaf) * escape / (leaf + (1.0 - leaf) * escape)
    depth_out = sqrt(leaf) * _row_depth(sky)
    onward = scattered * (1.0 - _turned_back(_row_depth(source), depth_out))
    returned = scattered * _turned_back(_row_depth(sky), depth_out) * (1.0 - sky.gaps)

    down = (source.gaps + (1.0 - source.gaps) * onward) / (1.0 - soil * returned)
    struck = (1.0 - source.gaps) + down * soil * (1.0 - sky.gaps)
    absorbed.soil += flux * down * (1.0 - soil)
    absorbed.canopy += flux * struck * (1.0 - scattered)
