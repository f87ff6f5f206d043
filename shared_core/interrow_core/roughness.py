"""A canopy's aerodynamic roughness, and the transfer of wind from a grass station to a crop."""

from typing import Final

from interrow_core.numeric import NAN, divide, logarithm

GRASS_HEIGHT: Final = 0.12  # m, of the reference grass
BLENDING_HEIGHT: Final = 50.0  # m, at which the wind no longer depends on the field below


def displacement_height(canopy_height: float) -> float:
    """Return the zero-plane displacement height [m] of a canopy of this height [m].

    The ratio is that of the two-source model (Norman et al. 1995; Kustas and Norman 1999).
    """
    return 0.65 * canopy_height


def roughness_length(canopy_height: float) -> float:
    """Return the roughness length [m] of a canopy of this height [m].

    The ratio is that of the two-source model (Norman et al. 1995; Kustas and Norman 1999).
    """
    return 0.125 * canopy_height


def height_above_crop(sensor_height: float, canopy_height: float) -> float:
    """Return the height [m] over a crop that a reference station's sensor is taken to represent.

    The sensor's height [m] is counted from the top of the canopy [m].
    """
    return sensor_height + canopy_height


def _log_profile(height: float, canopy_height: float) -> float:
    """Return ln((z - d) / z0) at a height [m] over a canopy, in neutral air."""
    above = height - displacement_height(canopy_height)
    return logarithm(divide(above, roughness_length(canopy_height)))


def wind_over_crop(wind: float, wind_height: float, canopy_height: float) -> float:
    """Return the wind [m s-1] at `height_above_crop`, from `wind` [m s-1] measured over grass.

    The wind is extrapolated up to the blending height with the neutral logarithmic profile of
    grass, and down again with that of the crop. The heights are in m.
    """
    if not (wind_height > GRASS_HEIGHT and 0.0 <= canopy_height < 0.5 * BLENDING_HEIGHT):
        return NAN
    crop_height = max(canopy_height, GRASS_HEIGHT)
    blending_wind = (
        wind * _log_profile(BLENDING_HEIGHT, GRASS_HEIGHT) / _log_profile(wind_height, GRASS_HEIGHT)
    )
    height = height_above_crop(wind_height, canopy_height)
    return (
        blending_wind
        * _log_profile(height, crop_height)
        / _log_profile(BLENDING_HEIGHT, crop_height)
    )
