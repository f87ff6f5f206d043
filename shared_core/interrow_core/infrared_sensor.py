"""An analogue infrared thermometer: a thermopile, and a thermistor in its body (Apogee manuals)."""

from interrow_core.air import KELVIN
from interrow_core.numeric import NAN, divide, fourth_power, fourth_root, logarithm


class IrtCalibration:
    """The slope m and intercept b of one sensor, each a quadratic in its body's temperature."""

    def __init__(self) -> None:
        self.m2 = self.m1 = self.m0 = NAN
        self.b2 = self.b1 = self.b0 = NAN


def thermistor_temperature(share: float) -> float:
    """From the share of the excitation that falls across the 24.9 kilohm resistor."""
    x = logarithm(24900.0 * (divide(1.0, share) - 1.0))
    return divide(1.0, 1.129241e-3 + x * (2.341077e-4 + 8.775468e-8 * x * x)) - KELVIN


def target_temperature(voltage: float, body: float, certificate: IrtCalibration) -> float:
    """Brightness temperature, from the thermopile's voltage [mV]."""
    slope = (certificate.m2 * body + certificate.m1) * body + certificate.m0
    intercept = (certificate.b2 * body + certificate.b1) * body + certificate.b0
    return fourth_root(fourth_power(body + KELVIN) + slope * voltage + intercept) - KELVIN
