"""Monin-Obukhov similarity, with the profile corrections of Brutsaert (2005).

Stability is expressed as the inverse of the Obukhov length [m-1], which is 0 in neutral air. *Zeta*
is a height divided by the Obukhov length, and is negative in unstable air.
"""

from math import atan, log, pi, pow, sqrt
from typing import Final

from interrow_core.air import KELVIN, SPECIFIC_HEAT, latent_heat
from interrow_core.numeric import NAN, divide
from interrow_core.transpiration import Air

VON_KARMAN: Final = 0.41
GRAVITY: Final = 9.81  # m s-2
# Brutsaert's constants a and b, for momentum in unstable air.
_A: Final = 0.33
_B: Final = 0.41
_A_ROOT: Final = pow(_A, 1.0 / 3.0)
_ROOT_3: Final = sqrt(3.0)
_FREE_CONVECTION: Final = pow(_B, -3.0)  # the greatest -zeta for which his formula holds


def _stable_correction(zeta: float) -> float:
    """Return the correction in stable air, which is the same for wind and temperature."""
    if not zeta <= 1e6:
        return NAN
    return -6.1 * log(zeta + pow(1.0 + zeta * zeta * sqrt(zeta), 0.4))


def momentum_correction(zeta: float) -> float:
    """Return the stability correction psi_m to the wind profile (Brutsaert 2005).

    `zeta` is a height divided by the Obukhov length. It and the result are dimensionless.
    """
    if not zeta < 0.0:
        return _stable_correction(zeta)
    y = min(-zeta, _FREE_CONVECTION)
    x = pow(y / _A, 1.0 / 3.0)
    log_term = 0.5 * log((1.0 + x) * (1.0 + x) / (1.0 - x + x * x))
    arctan_term = _ROOT_3 * (atan((2.0 * x - 1.0) / _ROOT_3) + pi / 6.0)
    return log(1.0 + y / _A) + _B * _A_ROOT * (log_term + arctan_term - 3.0 * x)


def heat_correction(zeta: float) -> float:
    """Return the stability correction psi_h to the temperature profile (Brutsaert 2005).

    `zeta` is a height divided by the Obukhov length. It and the result are dimensionless.
    """
    if not zeta < 0.0:
        return _stable_correction(zeta)
    return 0.943 / 0.78 * log(1.0 + pow(-zeta, 0.78) / 0.33)


def inverse_obukhov(air: Air, friction: float, sensible: float, latent: float) -> float:
    """Return the inverse of the Obukhov length [m-1], including the buoyancy of water vapour.

    `friction` is the friction velocity [m s-1]. `sensible` and `latent` are the upward heat fluxes
    [W m-2].
    """
    kelvin = air.temperature + KELVIN
    vapour_buoyancy = divide(0.61 * SPECIFIC_HEAT * kelvin * latent, latent_heat(air.temperature))
    shear = air.heat_capacity * kelvin * friction * friction * friction
    return divide(-VON_KARMAN * GRAVITY * (sensible + vapour_buoyancy), shear)
