"""The measured variables, with their standard names, units and possible values.

A column's name is a variable followed by an optional suffix, as in AmeriFlux's TS_1_2_1. The suffix
_N marks a count of samples, and _QC marks quality flags.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from interrow_core import sampling

START = "TIMESTAMP_START"
END = "TIMESTAMP_END"

ENERGY_FLUXES = ("NETRAD", "G", "H", "LE")
WATER_USE_VARIABLES = ("ET", "EVAP", "TRANSP")
CANOPY_VARIABLES = ("LAI", "CANOPY_HEIGHT", "CANOPY_WIDTH", "GREEN_FRACTION")
SURFACE_VARIABLES = ("T_SURFACE", "T_CANOPY", "LW_OUT")  # in order of preference
PERCENT = 100.0  # SWC is in %, but models and settings use m3 m-3.

# AmeriFlux's qualifiers: processed by the site's team, gap-filled, position, mean of replicates.
_SENSOR_SUFFIX = re.compile(r"(_PI)?(_F)?(_\d+)*(_A)?")
COUNT_AND_FLAG_SUFFIXES = ("_N", "_QC")
_QC_FLAG_WORDS = {
    sampling.NO_REPLY: "no reply",
    sampling.GARBLED: "garbled reply",
    sampling.OPEN_WIRE: "open wire",
    sampling.CLIPPED: "clipped",
    sampling.OUT_OF_RANGE: "out of range",
    sampling.STUCK: "stuck",
    sampling.SENSOR_ERROR: "the sensor reports an error",
    sampling.PAIR_DISAGREES: "the pair disagrees",
    sampling.CALIBRATING: "calibrating",
    sampling.SPIKE: "spike",
    sampling.IMPLAUSIBLE: "implausible",
    sampling.LOW_TURBULENCE: "too little turbulence",
}


class Variable(NamedTuple):
    """The standard unit of a measured quantity, and the values that it can take."""

    unit: str
    low: float  # A reading outside low to high is a fault.
    high: float
    decimals: int  # decimals that a logger keeps
    is_summed: bool = False  # added over time, like rain, and not averaged


_AIR = Variable("degC", -70, 60, 2)
_SURFACE = Variable("degC", -70, 90, 2)
_HUMIDITY = Variable("%", 0, 110, 1)
_TURBULENT = Variable("W/m2", -700, 1400, 1)
_SOIL_FLUX = Variable("W/m2", -500, 800, 2)
_WATER_DEPTH = Variable("mm", 0, 1000, 3, is_summed=True)
_WATER_USE = Variable("mm", -5, 40, 4, is_summed=True)
_SAP_SIGNAL = Variable("mV", -5, 20, 4)

VARIABLES = {
    "TA": _AIR,
    "TA_MAX": _AIR,
    "TA_MIN": _AIR,
    "T_DP": Variable("degC", -80, 40, 2),
    "TS": Variable("degC", -60, 85, 3),
    "T_CANOPY": _SURFACE,
    "T_SURFACE": _SURFACE,
    "RH": _HUMIDITY,
    "RH_MAX": _HUMIDITY,
    "RH_MIN": _HUMIDITY,
    "SWC": Variable("%", 0, 100, 2),
    "PERMITTIVITY": Variable("1", 1, 90, 2),
    "PA": Variable("kPa", 45, 110, 2),
    "EA": Variable("kPa", 0, 7.5, 3),
    "VPD": Variable("hPa", -2, 150, 2),
    "SW_IN": Variable("W/m2", -50, 1600, 1),
    "SW_OUT": Variable("W/m2", -50, 1300, 1),
    "LW_IN": Variable("W/m2", 50, 700, 1),
    "LW_OUT": Variable("W/m2", 100, 950, 1),
    "NETRAD": Variable("W/m2", -350, 1300, 1),
    "G_PLATE": _SOIL_FLUX,
    "SG": _SOIL_FLUX,
    "G": _SOIL_FLUX,
    "H": _TURBULENT,
    "LE": _TURBULENT,
    "WS": Variable("m/s", 0, 75, 2),
    "USTAR": Variable("m/s", 0, 8, 3),
    "MO_LENGTH": Variable("m", -1e9, 1e9, 2),  # the Obukhov length, infinite in neutral air
    "P": _WATER_DEPTH,
    "IRRIGATION": _WATER_DEPTH,
    "ET": _WATER_USE,
    "EVAP": _WATER_USE,
    "TRANSP": _WATER_USE,
    "LYSIMETER": Variable("mm", -1e5, 1e5, 3),
    "DRAINAGE": Variable("mm", -100, 1000, 3, is_summed=True),  # out of a lysimeter
    "RUNOFF": _WATER_DEPTH,
    "SAP_RATE": Variable("g/h", -100, 1e5, 2),  # of one plant
    "SAP_HEATER": Variable("V", 0, 30, 3),
    "SAP_AH": _SAP_SIGNAL,
    "SAP_BH": _SAP_SIGNAL,
    "SAP_CH": _SAP_SIGNAL,
    "LAI": Variable("1", 0, 15, 2),
    "CANOPY_HEIGHT": Variable("m", 0, 120, 3),
    "CANOPY_WIDTH": Variable("m", 0, 50, 3),
    "GREEN_FRACTION": Variable("1", 0, 1, 3),
    "PIVOT_ANGLE": Variable("deg", 0, 360, 1),
    "WD": Variable("deg", 0, 360, 1),
    "EC": Variable("dS/m", 0, 100, 3),
    "BATTERY": Variable("V", 0, 60, 2),
    "GPS_NORTH": Variable("m", -1e5, 1e5, 1),
    "GPS_EAST": Variable("m", -1e5, 1e5, 1),
    "GPS_LATITUDE": Variable("deg", -90, 90, 6),
    "GPS_LONGITUDE": Variable("deg", -180, 180, 6),
    "AUX": Variable("1", -1e6, 1e6, 3),  # anything else, in the user's own unit
}

_VARIABLE_NAMES = "|".join(sorted(VARIABLES, key=len, reverse=True))
_COLUMN_NAME = re.compile(rf"({_VARIABLE_NAMES})((?:_[A-Za-z0-9]+)*)")


@lru_cache(maxsize=4096)
def split_column_name(column: str) -> tuple[str, str] | None:
    """Split a name such as TS_1_2_1 into its variable and suffix, or else return None."""
    match = _COLUMN_NAME.fullmatch(column)
    return (match[1], match[2]) if match else None


def find_variable(column: str) -> Variable | None:
    """Return the variable that a column measures, or None for a count, a flag or another name."""
    parts = split_column_name(column)
    return VARIABLES[parts[0]] if parts and not column.endswith(COUNT_AND_FLAG_SUFFIXES) else None


def is_standard_name(column: str) -> bool:
    """Return whether a column with this name can be read without a mapping in the site file."""
    parts = split_column_name(re.sub("_(N|QC|END)$", "", column))
    if parts and parts[0] == "EC":  # Files give conductivity in too many units to guess.
        return False
    return parts is not None and (parts[1] == "_REF" or bool(_SENSOR_SUFFIX.fullmatch(parts[1])))


def sensor_columns(variable: str, columns: Iterable[str]) -> list[str]:
    """Return the columns that measure a variable, sorted, so that its bare name comes first."""
    return sorted(
        column
        for column in columns
        if (parts := split_column_name(str(column)))
        and parts[0] == variable
        and _SENSOR_SUFFIX.fullmatch(parts[1])
    )


def describe_qc_flags(bits: int) -> str:
    """Return the flags in a _QC value as words, such as "stuck, spike"."""
    return ", ".join(words for bit, words in _QC_FLAG_WORDS.items() if bits & bit)
