"""Type T thermocouples, by the ITS-90 polynomials of NIST Monograph 175."""

from interrow_core.numeric import NAN


def type_t_voltage(temperature: float) -> float:
    """Return the voltage [mV] against a junction at 0 degC, for -270 to 400 degC."""
    t = temperature
    if 0.0 <= t <= 400.0:
        e = -2.75129016730e-20 * t + 4.54791352900e-17
        e = (e * t - 3.08157587720e-14) * t + 1.09968809280e-11
        e = (e * t - 2.18822568460e-9) * t + 2.06182434040e-7
        e = e * t + 3.32922278800e-5
    elif -270.0 <= t < 0.0:
        e = (7.97951539270e-31 * t + 1.39450270620e-27) * t + 1.07955392700e-24
        e = (e * t + 4.87686622860e-22) * t + 1.42515947790e-19
        e = (e * t + 2.82135219250e-17) * t + 3.84939398830e-15
        e = (e * t + 3.60711542050e-13) * t + 2.26511565930e-11
        e = (e * t + 9.01380195590e-10) * t + 2.00329735540e-8
        e = (e * t + 1.18443231050e-7) * t + 4.41944343470e-5
    else:
        return NAN
    return (e * t + 3.87481063640e-2) * t


def type_t_temperature(voltage: float) -> float:
    """Return the temperature, from -200 to 400 degC, for a voltage [mV] against 0 degC."""
    e = voltage
    if 0.0 <= e <= 20.872:
        t = (-7.293422e-7 * e + 6.048144e-5) * e - 2.165394e-3
        return (((t * e + 4.637791e-2) * e - 0.7602961) * e + 25.92800) * e
    if -5.603 <= e < 0.0:
        t = ((1.2668171e-3 * e + 2.0241446e-2) * e + 0.13304473) * e + 0.42527777
        return (((t * e + 0.79018692) * e - 0.21316967) * e + 25.949192) * e
    return NAN


def compensated_temperature(voltage: float, cold_junction: float) -> float:
    """Return the tip's temperature [degC] for a voltage [mV] against a `cold_junction` [degC].

    The response is not linear, so the junction's voltage is added, and not its temperature.
    """
    return type_t_temperature(voltage + type_t_voltage(cold_junction))
