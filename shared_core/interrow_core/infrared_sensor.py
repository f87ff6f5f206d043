"""Conversions for an analogue infrared thermometer (IRT), from Apogee's manuals.

The sensor has a thermopile that faces the target, and a thermistor in its body.
"""

from interrow_core.air import KELVIN
from interrow_core.numeric import NAN, divide, fourth_power, fourth_root, logarithm


class IrtCalibration:
    """One sensor's slope m and intercept b, each a quadratic in its body's temperature [degC]."""

    def __init__(self) -> None:
        self.m2 = self.m1 = self.m0 = NAN
        self.b2 = self.b1 = self.b0 = NAN


def thermistor_temperature(voltage_ratio: float) -> float:
    """Return the temperature [degC] of the sensor's body, by the Steinhart-Hart equation.

    `voltage_ratio` is the fraction of the excitation voltage that falls across the 24.9 kilohm
    resistor.
    """
    log_ohms = logarithm(24900.0 * (divide(1.0, voltage_ratio) - 1.0))
    return (
        divide(1.0, 1.129241e-3 + log_ohms * (2.341077e-4 + 8.775468e-8 * log_ohms * log_ohms))
        - KELVIN
    )


def target_temperature(voltage: float, body: float, calibration: IrtCalibration) -> float:
    """Return the target's brightness temperature [degC], by the formula in Apogee's manuals.

    `voltage` is the thermopile's [mV], and `body` is the temperature of the sensor's body [degC].
    """
    slope = (calibration.m2 * body + calibration.m1) * body + calibration.m0
    intercept = (calibration.b2 * body + calibration.b1) * body + calibration.b0
    return fourth_root(fourth_power(body + KELVIN) + slope * voltage + intercept) - KELVIN
