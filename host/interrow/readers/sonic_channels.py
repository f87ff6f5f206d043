"""Find the wind, temperature and vapour among the columns of a raw eddy-covariance file.

A channel is one quantity of the fast series, such as U or T_SONIC. Its column is recognised by its
name unless the user chooses one, and is converted to the unit that `interrow.models.eddy` expects.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow.errors import InputError, suggest_name
from interrow.models.eddy import (
    H2O_DENSITY,
    H2O_MIXING_RATIO,
    SONIC_COLUMNS,
    VALID_RANGES,
    WATER_MOLAR_MASS,
)
from interrow.readers.columns import find_stated_unit
from interrow.readers.sheet import Sheet
from interrow.units import CONVERSIONS, find_conversion
from interrow_core.air import KELVIN

# For each channel, patterns for its names without case or punctuation, the likeliest first.
_CHANNEL_PATTERNS = {
    "U": ["ux|u|windu|uwind|sonicu|usonic"],
    "V": ["uy|v|windv|vwind|sonicv|vsonic"],
    "W": ["uz|w|windw|wwind|sonicw|wsonic"],
    # Beside a T_SONIC, TS is the soil's.
    "T_SONIC": ["tsonic|sonict(emp(erature)?)?|tson", "ts", "sos|speedofsound", "t|tv"],
    H2O_DENSITY: [
        "h2o(dry|mixingratio)",
        "h2o(density|conc|irga|li7500|7500|op)?|rho(v|h2o)|q",
    ],
    "PA": ["(amb|air|atm|total)?press(ure)?(irga|li7500)?|pa|pair|pres", "p|cellpress"],
    "DIAG_SONIC": ["diag(csat3?b?|sonic)|(sonic|csat3?|anemometer)diag(nostics?)?", "diag"],
    "DIAG_GAS": ["diag(irga|gas|li7500|7500|ec150)|irgadiag|diagnosticvalue"],
}
_UNITS = {"U": "m/s", "V": "m/s", "W": "m/s", "T_SONIC": "degC", "PA": "kPa"}
_TO_GRAMS_PER_M3 = {"gm3": 1.0, "mgm3": 1e-3, "kgm3": 1e3, "mmolm3": WATER_MOLAR_MASS / 1e3}
_TO_GRAMS_PER_M3["molm3"] = WATER_MOLAR_MASS
_TO_MMOL_PER_MOL = {"mmolmol": 1.0, "ppt": 1.0, "umolmol": 1e-3, "ppm": 1e-3, "molmol": 1e3}
_SOUND_SPEED_SQUARED_PER_KELVIN = 401.9  # m2 s-2 K-1, in dry air
# In a CSAT3's diagnostic word, the sample counter wraps at 64 and the lowest fault bit is 4096.
_CSAT3_COUNTER_PERIOD, _CSAT3_FIRST_FAULT_BIT = 64, 4096
_LI7500_OK_BITS, _LI7200_OK_BITS = 0xF0, 0x1FF0


class ChannelSource(NamedTuple):
    """The column that holds a channel, and the function that converts it to the standard unit."""

    column: str
    convert: Callable[[Floats], Floats]


def _alphanumeric(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower().replace("³", "3").replace("µ", "u"))


def _normalise_heading(name: str) -> str:
    """Return a heading without its unit, LI-COR's socket name or AmeriFlux's position."""
    return _alphanumeric(re.sub(r"(?i)^aux ?\d - |[(\[].*|(_\d+){3}$|\.\d$", "", name))


def _sonic_faults(words: Floats) -> Floats:
    """Return an anemometer's diagnostic words with 0 for a good sample.

    The low bits of a CSAT3's full word count samples and give ranges, so they are removed.
    """
    counts_up = np.diff(words[~np.isnan(words)]) % _CSAT3_COUNTER_PERIOD == 1
    return words // _CSAT3_FIRST_FAULT_BIT if counts_up.sum() > len(counts_up) / 2 else words


def _gas_faults(words: Floats) -> Floats:
    """Return a gas analyser's diagnostic words with 0 for a good sample.

    Campbell's analysers already give 0. LI-COR's set a bit for each part that is working.
    """
    bits = np.nan_to_num(words).clip(-1, 2**31).astype(np.int64)
    ok_bits = np.where(bits > 0xFF, _LI7200_OK_BITS, _LI7500_OK_BITS)
    return np.where((bits > 0) & (bits & ok_bits == ok_bits), 0.0, words)


def _vapour_source(column: str, unit: str) -> tuple[str, ChannelSource] | None:
    """Return the channel and source for water vapour in this unit, or None if it is unknown."""
    plain_unit = _alphanumeric(unit).removesuffix("dry").replace("mol1", "mol")
    if plain_unit in _TO_GRAMS_PER_M3:
        return H2O_DENSITY, ChannelSource(
            column, lambda density: density * _TO_GRAMS_PER_M3[plain_unit]
        )
    if plain_unit not in _TO_MMOL_PER_MOL:
        return None
    factor = _TO_MMOL_PER_MOL[plain_unit]
    if re.search("dry|mixing", f"{column} {unit}".lower()):
        return H2O_MIXING_RATIO, ChannelSource(column, lambda ratio: ratio * factor)
    # A mole fraction of moist air is converted to a mixing ratio in dry air.
    return H2O_MIXING_RATIO, ChannelSource(
        column, lambda fraction: fraction * factor / np.maximum(1 - fraction * factor / 1e3, 0.5)
    )


def _convert_by_magnitude(name: str, values: Floats) -> Floats:
    """Convert a temperature or pressure from the unit that puts most of its values in range.

    The usual units differ too much to be mistaken for one another.
    """
    low, high = VALID_RANGES[name]
    units = ("degC", "K") if name == "T_SONIC" else ("kPa", "hPa", "Pa")
    options = [CONVERSIONS[units[0]][unit].convert(values, np.ones(1)) for unit in units]
    return max(options, key=lambda option: int(((low <= option) & (option <= high)).sum()))


def _channel_source(
    sheet: Sheet, name: str, column: str, unit: str | None
) -> tuple[str, ChannelSource]:
    """Return a channel's final name and its source. Raise an error if the unit is unknown."""
    if name.startswith("DIAG"):
        return name, ChannelSource(column, _sonic_faults if name == "DIAG_SONIC" else _gas_faults)
    if name == H2O_DENSITY:
        if not unit:
            sheet.notes.append(f"{column} has no unit, and was taken as g/m3. Give --unit H2O=...")
        if source := _vapour_source(column, unit or "g/m3"):
            return source
    elif name == "T_SONIC" and find_conversion(unit or "", "m/s"):
        return name, ChannelSource(
            column, lambda speed: speed**2 / _SOUND_SPEED_SQUARED_PER_KELVIN - KELVIN
        )
    elif not unit and name in ("T_SONIC", "PA"):
        return name, ChannelSource(column, lambda values: _convert_by_magnitude(name, values))
    elif conversion := find_conversion(unit or _UNITS[name], _UNITS[name]):
        return name, ChannelSource(column, lambda values: conversion.convert(values, np.ones(1)))
    usual_units = (
        ["g/m3", "mmol/m3", "mmol/mol"] if name == H2O_DENSITY else CONVERSIONS[_UNITS[name]]
    )
    raise InputError(
        f'{sheet.path}: the unit "{unit}" of {column} is not known. '
        f"Give --unit {name}=UNIT. {suggest_name('', usual_units)}"
    )


def _recognise_column(sheet: Sheet, name: str, plain_names: dict[str, str]) -> str | None:
    """Return the column that has a usual name for the channel `name`, or None."""
    for pattern in _CHANNEL_PATTERNS[name]:
        matches = [
            column
            for column, plain_name in plain_names.items()
            if re.fullmatch(pattern, plain_name)
        ]
        if name == H2O_DENSITY and len(matches) > 1:
            # An open path measures density, and derives a mole fraction with a slow thermometer.
            densities = [
                column
                for column in matches
                if _alphanumeric(find_stated_unit(sheet, column) or "") in _TO_GRAMS_PER_M3
            ]
            matches = (
                densities[:1]
                if len({find_stated_unit(sheet, column) for column in matches}) > 1
                else matches
            )
        if len(matches) > 1:
            raise InputError(
                f"{sheet.path}: {' and '.join(matches)} could each be {name}. "
                f'Choose, as --column "{name}={matches[0]}".'
            )
        if matches:
            return matches[0]
    return None


def find_channel_sources(
    sheet: Sheet, columns: Mapping[str, str], units: Mapping[str, str]
) -> dict[str, ChannelSource]:
    """Return the source of each channel that the sheet has.

    `columns` and `units` are the user's choices, by channel. A column of "" leaves a channel out.
    """
    for name in (*columns, *units):
        if name not in (channels := [*_CHANNEL_PATTERNS, "TIMESTAMP"]):
            raise InputError(f'"{name}" is not a channel. {suggest_name(name, channels)}')
    plain_names = {
        heading: _normalise_heading(heading)
        for heading in sheet.cells.columns
        if heading not in columns.values()
    }
    sources = []
    for name in _CHANNEL_PATTERNS:
        if chosen := columns.get(name):
            column: str | None = sheet.require_column(chosen, f"--column {name}")
        else:
            column = None if name in columns else _recognise_column(sheet, name, plain_names)
        if column:
            unit = units.get(name, find_stated_unit(sheet, column))
            sources.append(_channel_source(sheet, name, column, unit))
        elif name in SONIC_COLUMNS:
            raise InputError(
                f"{sheet.path}: has no column under a usual name for {name}. "
                f"Give --column {name}=NAME. {suggest_name('', sheet.cells.columns)}"
            )
    return dict(sources)
