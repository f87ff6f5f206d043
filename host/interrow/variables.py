"""The measured variables: their names, units and possible values."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from interrow_core import sampling

START = "TIMESTAMP_START"
END = "TIMESTAMP_END"


class Variable(NamedTuple):
    unit: str
    low: float  # beyond these bounds a reading is a fault
    high: float
    decimals: int  # decimals that a logger keeps
    is_summed: bool = False  # over time, where the others are averaged


_AIR = Variable("degC", -70, 60, 2)
_SURFACE = Variable("degC", -70, 90, 2)
_HUMIDITY = Variable("%", 0, 110, 1)
_TURBULENT = Variable("W/m2", -700, 1400, 1)
_SOIL_FLUX = Variable("W/m2", -500, 800, 2)
_WATER_IN = Variable("mm", 0, 1000, 3, is_summed=True)
_WATER_OUT = Variable("mm", -5, 40, 4, is_summed=True)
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
    "MO_LENGTH": Variable("m", -1e9, 1e9, 2),  # Obukhov's; endless in neutral air
    "P": _WATER_IN,
    "IRRIGATION": _WATER_IN,
    "ET": _WATER_OUT,
    "EVAP": _WATER_OUT,
    "TRANSP": _WATER_OUT,
    "LYSIMETER": Variable("mm", -1e5, 1e5, 3),
    "DRAINAGE": Variable("mm", -100, 1000, 3, is_summed=True),  # out of a lysimeter
    "RUNOFF": _WATER_IN,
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
ENERGY_FLUXES = ("NETRAD", "G", "H", "LE")
WATER_USE_VARIABLES = ("ET", "EVAP", "TRANSP")
CANOPY_VARIABLES = ("LAI", "CANOPY_HEIGHT", "CANOPY_WIDTH", "GREEN_FRACTION")
SURFACE_VARIABLES = ("T_SURFACE", "T_CANOPY", "LW_OUT")  # in order of preference
PERCENT = 100.0  # SWC over the m3 m-3 of models and settings

_BASES = "|".join(sorted(VARIABLES, key=len, reverse=True))
_ANY_SUFFIX = re.compile(rf"({_BASES})((?:_[A-Za-z0-9]+)*)")
# AmeriFlux's qualifiers: processed by the site's team, gap-filled, position, mean of replicates.
_SENSOR_SUFFIX = re.compile(r"(_PI)?(_F)?(_\d+)*(_A)?")
COUNT_AND_FLAG_SUFFIXES = ("_N", "_QC")
_FAULTS = {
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


@lru_cache(maxsize=4096)
def split_column_name(column: str) -> tuple[str, str] | None:
    """A column's variable and suffix: TS and _1_2_1."""
    match = _ANY_SUFFIX.fullmatch(column)
    return (match[1], match[2]) if match else None


def find_variable(column: str) -> Variable | None:
    """What a column measures. Counts and flags measure nothing."""
    parts = split_column_name(column)
    return VARIABLES[parts[0]] if parts and not column.endswith(COUNT_AND_FLAG_SUFFIXES) else None


def is_standard_name(column: str) -> bool:
    """Whether a name in a user's file can be taken as ours without being told."""
    parts = split_column_name(re.sub("_(N|QC|END)$", "", column))
    if parts and parts[0] == "EC":  # files give it in too many units to guess
        return False
    return parts is not None and (parts[1] == "_REF" or bool(_SENSOR_SUFFIX.fullmatch(parts[1])))


def sensor_columns(variable: str, columns: Iterable[str]) -> list[str]:
    """The columns that can stand for a variable: the bare name, then the rest in sorted order."""
    return sorted(
        column
        for column in columns
        if (parts := split_column_name(str(column)))
        and parts[0] == variable
        and _SENSOR_SUFFIX.fullmatch(parts[1])
    )


def describe_qc_flags(bits: int) -> str:
    """A _QC value in words."""
    return ", ".join(words for bit, words in _FAULTS.items() if bits & bit)
