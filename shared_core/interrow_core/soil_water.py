"""Soil water content from the permittivity that a probe measures."""

from interrow_core.numeric import NAN


class WaterCalibration:
    """The coefficients of a cubic in relative permittivity, by default of Topp et al. (1980)."""

    def __init__(self) -> None:
        self.constant = -0.053
        self.linear = 0.0292
        self.square = -5.5e-4
        self.cube = 4.3e-6


def water_content(permittivity: float, curve: WaterCalibration) -> float:
    """Return the volumetric water content [m3 m-3] at a relative permittivity.

    The result is NaN outside the range from 1, for air, to 90, for cold water.
    """
    k = permittivity
    if not 1.0 <= k <= 90.0:
        return NAN
    return curve.constant + k * (curve.linear + k * (curve.square + k * curve.cube))


def set_curve(
    curve: WaterCalibration, constant: float, linear: float, square: float, cube: float
) -> None:
    """Set the four coefficients of a calibration curve."""
    curve.constant = constant
    curve.linear = linear
    curve.square = square
    curve.cube = cube
