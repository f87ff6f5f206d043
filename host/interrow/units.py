"""Convert the units of users' files to the standard unit of each variable, and format units."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow_core.air import KELVIN

_PRESSURES = {"kPa": 1, "hPa": 0.1, "Pa": 0.001, "mbar": 0.1, "mmHg": 0.133322, "inHg": 3.38639}
_LENGTHS = {"m": 1, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_PERIODS = {"min": 60, "hour": 3600, "day": 86400}
_ENERGIES = {"MJ/m2": 1e6, "kJ/m2": 1e3, "J/m2": 1, "J/cm2": 1e4, "Wh/m2": 3600, "kWh/m2": 3.6e6}
_ENERGIES["langley"] = 41868  # by the international calorie, as FAO-56 has it
_DEPTHS = {"mm": 1, "cm": 10, "in": 25.4}

# These substitutions, applied in order, reduce the many spellings of a unit to one.
_SPELLINGS = [
    (r"[\s^*.·]|\+1", ""),  # EddyPro writes W+1m-2
    (r"^m3/?m-?3$", "m3/m3"),
    (r"^(%(vol|vwc|rh)|(vol|rh)-?%)$", "%"),
    (r"^(°|º|deg(rees?)?_?)?(c|celsius)$", "degc"),
    (r"^(°|º|deg(rees?)?_?)?(f|fahrenheit)$", "degf"),
    (r"^(°|º|deg(rees?)?_?)?(k|ke?lvin)$", "k"),
    (r"^(°|(decimal)?degrees?|deg_from_north)$", "deg"),
    (r"^percent$", "%"),
    (r"^(mb|millibars?)$", "mbar"),
    (r"^(kph|kmh|kmph)$", "km/h"),
    (r"^mps$", "m/s"),
    (r"^(mi/h(r|our)?|miles/hour)$", "mph"),
    (r"^(k?w|[km]j)m2$", r"\1/m2"),
    (r"^(kn|kts?|knot)$", "knots"),
    (r"^volts?$", "v"),
    (r"^watts?", "w"),
    (r"^(v/v|cm3/cm3|cm3cm-3)$", "m3/m3"),
    (r"^inch(es)?", "in"),
    (r"^(ly|langleys)\b", "langley"),
    (r"meters?|metres?", "m"),
    (r"m-([23])", r"/m\1"),
    (r"(s|sec|h|hr|hour|d|day|min|c?m|ha)-1$", r"/\1"),
    (r"/(second|sec)$", "/s"),
    (r"/(h|hr)$", "/hour"),
    (r"/d$", "/day"),
]


class UnitConversion(NamedTuple):
    """A linear conversion, which may depend on the length of the interval.

    `interval_exponent` is -1 to turn an amount into a rate, and 1 to turn a rate into an amount.
    """

    factor: float
    offset: float = 0.0
    interval_exponent: int = 0

    def convert(self, values: Floats, seconds: Floats) -> Floats:
        """Return values in the standard unit. `seconds` is the length of each one's interval."""
        return np.asarray(values * self.factor * seconds**self.interval_exponent + self.offset)


def _conversions_to(sizes: dict[str, float], target: str) -> dict[str, UnitConversion]:
    """Return the conversions to `target` from units whose relative sizes are given."""
    return {target: UnitConversion(1)} | {
        name: UnitConversion(size / sizes[target]) for name, size in sizes.items()
    }


# For each standard unit, the units that convert to it, the likeliest first.
CONVERSIONS: dict[str, dict[str, UnitConversion]] = {
    "degC": {
        "degC": UnitConversion(1),
        "K": UnitConversion(1, -KELVIN),
        "degF": UnitConversion(5 / 9, -160 / 9),
    },
    "%": {"%": UnitConversion(1), "fraction": UnitConversion(100), "m3/m3": UnitConversion(100)},
    "kPa": _conversions_to(_PRESSURES, "kPa"),
    "hPa": _conversions_to(_PRESSURES, "hPa"),
    "W/m2": {"W/m2": UnitConversion(1), "kW/m2": UnitConversion(1000)}
    | {name: UnitConversion(joules, interval_exponent=-1) for name, joules in _ENERGIES.items()}
    | {
        f"{name}/{period}": UnitConversion(joules / seconds)
        for name, joules in _ENERGIES.items()
        for period, seconds in _PERIODS.items()
    },
    "m/s": _conversions_to(
        {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600, "cm/s": 0.01}
        | {"km/day": 1 / 86.4, "miles/day": 0.44704 / 24},
        "m/s",
    ),
    "mm": _conversions_to(_DEPTHS, "mm")
    | {
        f"{name}/{period}": UnitConversion(depth / seconds, interval_exponent=1)
        for name, depth in _DEPTHS.items()
        for period, seconds in _PERIODS.items()
    },
    "m": _conversions_to(_LENGTHS, "m"),
    "deg": {"deg": UnitConversion(1), "rad": UnitConversion(180 / np.pi)},
    "dS/m": _conversions_to({"dS/m": 1, "mS/cm": 1, "uS/cm": 0.001, "S/m": 10}, "dS/m"),
    "V": _conversions_to({"V": 1, "mV": 0.001}, "V"),
    "mV": _conversions_to({"mV": 1, "V": 1000, "uV": 0.001}, "mV"),
    "g/h": _conversions_to(
        {"g/h": 1, "kg/h": 1000, "g/s": 3600, "g/day": 1 / 24, "L/h": 1000}, "g/h"
    ),
    "kg/ha": _conversions_to(
        {"kg/ha": 1, "t/ha": 1e3, "Mg/ha": 1e3, "g/m2": 10, "kg/m2": 1e4}, "kg/ha"
    ),
    "1": {"1": UnitConversion(1), "m2/m2": UnitConversion(1)},
}


@cache
def _normalise_unit(spelling: str) -> str:
    text = spelling.lower().translate(str.maketrans("²³⁻¹", "23-1"))
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def find_conversion(spelling: str, target: str) -> UnitConversion | None:
    """Return the conversion from a unit, however it is spelled, to a standard unit, or None."""
    wanted = _normalise_unit(spelling)
    return next(
        (
            conversion
            for name, conversion in CONVERSIONS[target].items()
            if _normalise_unit(name) == wanted
        ),
        None,
    )


def format_unit(unit: str) -> str:
    """Return a unit as a page shows it, such as °C for degC. A pure number has an empty label."""
    return {"1": "", "degC": "°C"}.get(unit, unit.replace("m2", "m²"))
