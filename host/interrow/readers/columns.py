"""Convert a file's columns to the standard names and units of `interrow.variables`.

`convert_columns` reads the columns that the site file maps, and those that already have a standard
name. `check_units` then refuses a column whose values are impossible in its unit, and suggests the
likely unit.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import InputError, suggest_name
from interrow.inputs.table import Inputs, is_out_of_range
from interrow.readers.sheet import Sheet
from interrow.readers.timestamps import time_column_names
from interrow.site.file import Site
from interrow.site.inputs import Column, Input
from interrow.units import CONVERSIONS, UnitConversion, find_conversion
from interrow.variables import (
    VARIABLES,
    Variable,
    find_variable,
    is_standard_name,
    split_column_name,
)
from interrow_core.air import latent_heat, saturation_vapour_pressure

_CAMPBELL_PROCESSING = re.compile(r"_(Avg|Tot)$")
_UNIT_IN_NAME = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_WEATHER_VARIABLES = {
    "TA",
    "TA_MIN",
    "TA_MAX",
    "RH",
    "WS",
    "SW_IN",
    "LW_IN",
    "T_CANOPY",
    "T_SURFACE",
}
_NO_UNIT = re.compile(r"[-\d,#]+|unitless|none|avg|tot|smp|mean|min|max", re.IGNORECASE)

_CLEAR_SKY_FRACTION = 0.75  # of extraterrestrial radiation
_POWERS_OF_TEN = (0.1, 0.01, 0.001, 10.0)
# Daily wind that is too large for m/s is most likely a wind run, such as km/day.
_UNLIKELY_DAILY_WIND_UNITS = ("km/h", "mph", "knots", "cm/s")


class ConvertedColumn(NamedTuple):
    """One column of a file, before and after conversion to its variable's unit."""

    source_name: str  # the column's name in the file
    raw: Floats  # scaled, but in the file's unit
    values: Floats
    stated_unit: str | None
    is_mapped: bool  # listed in the site file, and not just recognised by its name


def find_stated_unit(sheet: Sheet, column: str) -> str | None:
    """Return a column's unit from the row of units or from brackets after its name, or None."""
    in_name = _UNIT_IN_NAME.search(column)
    stated = sheet.units.get(column) or (in_name[1] if in_name else None)
    return None if stated is None or _NO_UNIT.fullmatch(stated) else stated


def strip_unit(column: str) -> str:
    """Return a column's name without any unit in brackets at its end."""
    return _UNIT_IN_NAME.sub("", column).strip()


def find_standard_name(sheet: Sheet, column: str) -> str | None:
    """Return the standard name that a column already has, ignoring case, _Avg and _Tot."""
    spelling = _CAMPBELL_PROCESSING.sub("", column).upper()
    name = spelling.replace("_F_MDS", "_F")  # FLUXNET's filled H, LE and G
    if name != spelling and sheet.find_column(name):
        return None
    return name if is_standard_name(name) else None


def has_upper_case_name(column: str) -> bool:
    """Return whether a name is in capitals, apart from Campbell's _Avg or _Tot.

    Where the site file lists columns, an unlisted "ea" or "p" may well mean something else.
    """
    return _CAMPBELL_PROCESSING.sub("", column).isupper()


def _columns_named_in_site(site: Site) -> set[str]:
    """Return the columns that the site file's settings refer to, such as a soil pit's sensors."""

    def walk(setting: object) -> set[str]:
        if isinstance(setting, dict | list):
            inner = setting.values() if isinstance(setting, dict) else setting
            return set().union(*map(walk, inner))
        return {setting} if isinstance(setting, str) and find_variable(setting) else set()

    return walk(site.model_dump(exclude={"site", "input", "logger", "mqtt"}))


def _recognise_columns(
    sheet: Sheet, source: Input, taken: set[str], wanted: set[str]
) -> dict[str, str]:
    """Return the columns that are read without being mapped, by their standard names.

    `taken` columns are already in use, and `wanted` names are referred to by the site file.
    """
    recognised: dict[str, str] = {}
    lower_case = {}
    for column in map(str, sheet.cells.columns):
        spelling = _CAMPBELL_PROCESSING.sub("", column)
        name = spelling if spelling in wanted else find_standard_name(sheet, column)
        if name and name not in source.columns and column not in taken:
            if source.columns and not has_upper_case_name(column) and spelling not in wanted:
                lower_case[name] = column
                continue
            if name.endswith("_QC") and sheet.text(column).str.fullmatch("[A-Za-z]").any():
                continue  # a network's own letter codes
            if name in recognised or column in sheet.duplicate_names:
                raise InputError(
                    f"{sheet.path}: has several columns that could be {name}. Rename all but "
                    f'one, or choose in [input.columns]: {name} = "{column}".'
                )
            recognised[name] = column
    lacking = _WEATHER_VARIABLES - set(recognised)
    if settings := [
        f'{name} = "{column}"' for name, column in lower_case.items() if name in lacking
    ]:
        sheet.notes.append(
            f"{sheet.path}: names not in capitals were not read. "
            f"To use them, add under [input.columns]: {', '.join(settings)}."
        )
    return recognised


def _convert_column(
    sheet: Sheet, name: str, column: str, mapping: Column | None, source: Input, seconds: Floats
) -> ConvertedColumn:
    """Read a column in the unit of `name`. `mapping` is its entry in [input.columns], if any."""
    raw = sheet.numbers(column, source.missing) * (mapping.scale if mapping else 1.0)
    if mapping and np.isnan(raw).all():
        sheet.notes.append(f"{sheet.path}: {column} holds no values, so {name} is empty.")
    variable = find_variable(name)
    stated = mapping.unit if mapping else None
    if stated is None and (mapping is None or abs(mapping.scale) == 1):
        stated = find_stated_unit(sheet, column)
    conversion = find_conversion(stated, variable.unit) if stated and variable else None
    if stated and variable and variable.unit != "1" and not conversion:
        sheet.notes.append(
            f'{sheet.path}: the unit "{stated}" of {column} is not known, so it was taken as '
            f'{variable.unit}. State it: {name} = {{ from = "{column}", unit = "..." }}.'
        )
    values = (conversion or UnitConversion(1)).convert(raw, seconds)
    return ConvertedColumn(column, raw, values, stated if conversion else None, mapping is not None)


def is_hourly_rate(water: Floats, latent: Floats, seconds: Floats) -> bool:
    """Return whether an ET column equals the file's LE [W/m2] expressed in mm/hour.

    Flux loggers often write ET that way. `seconds` is the length of each interval.
    """
    is_usable = (latent > 20) & np.isfinite(water) & (abs(seconds - 3600) > 900)
    hourly = latent[is_usable] * HOUR_SECONDS / latent_heat(20.0)
    return bool(is_usable.any() and abs(np.median(water[is_usable] / hourly) - 1) < 0.05)


def convert_columns(
    sheet: Sheet,
    site: Site,
    source: Input,
    key: str,
    seconds: Floats,
    column_errors: dict[str, InputError],
) -> dict[str, ConvertedColumn]:
    """Return the mapped and the recognised columns in standard units, by standard name.

    `seconds` is the length of each row's interval. A mapped column that the file lacks is recorded
    in `column_errors` and not raised, because its sensor may have been added later.
    """
    mapped = {}
    for name, column in source.columns.items():
        try:
            mapped[name] = sheet.require_column(column.source, f"{key}.columns.{name}")
        except InputError as error:
            sheet.find_column(column.source)  # This raises at once if the name is duplicated.
            column_errors[name] = error
    time = source.time or sheet.time
    time_columns = time_column_names(time) if time else []
    taken = {*mapped.values(), *(sheet.find_column(part) or "" for part in time_columns)}
    recognised = _recognise_columns(sheet, source, taken, _columns_named_in_site(site))
    converted = {
        name: _convert_column(sheet, name, column, source.columns.get(name), source, seconds)
        for name, column in (mapped | recognised).items()
    }
    if not converted and column_errors:
        raise next(iter(column_errors.values()))
    if not converted:
        raise InputError(
            f"{sheet.path}: no column has a standard name, such as TA. Map the columns in the site "
            f'file\'s [input.columns], as TA = "its name". {suggest_name("", sheet.cells.columns)}'
        )
    water, latent = converted.get("ET"), converted.get("LE")
    has_no_unit = water and not water.stated_unit
    if water and latent and has_no_unit and is_hourly_rate(water.values, latent.values, seconds):
        converted["ET"] = water._replace(
            values=water.raw * seconds / HOUR_SECONDS, stated_unit="mm/hour"
        )
        sheet.notes.append(
            f"{sheet.path}: {water.source_name} matches {latent.source_name} only as mm/hour, "
            "and was read in that unit. "
            f'To confirm, set ET = {{ from = "{water.source_name}", unit = "mm/hour" }}.'
        )
    return {
        name: column
        for name, column in converted.items()
        if column.is_mapped or not np.isnan(column.values).all()
    }


class UnitCorrection(NamedTuple):
    """The unit and scale that a column should be read with. Its text is the site file's setting."""

    unit: str
    scale: float = 1.0

    def __str__(self) -> str:
        return f'unit = "{self.unit}"' + f", scale = {self.scale:g}" * (self.scale != 1)


def out_of_range_fraction(values: Floats, variable: Variable) -> float:
    """Return the fraction of the finite values that are impossible for the variable."""
    return float(is_out_of_range(values, variable).sum() / np.isfinite(values).sum())


def _likely_units(target: str, seconds: Floats) -> dict[str, UnitConversion]:
    """Return the units worth trying.

    Few loggers give a rate per minute, or a daily rate for part of a day.
    """
    unlikely = (
        ("/min", *_UNLIKELY_DAILY_WIND_UNITS)
        if (seconds == DAY_SECONDS).all()
        else ("/min", "/day")
    )
    return {
        name: conversion
        for name, conversion in CONVERSIONS[target].items()
        if not name.endswith(unlikely)
    }


def _sunlight_correction(column: ConvertedColumn, inputs: Inputs) -> UnitCorrection | None:
    """Infer the unit of SW_IN by comparing its brightest readings with extraterrestrial ones."""
    has_value = np.isfinite(column.values)
    extraterrestrial = float(np.quantile(inputs.sun["extraterrestrial"][has_value], 0.9))
    if extraterrestrial < 100 or np.quantile(column.raw[has_value], 0.9) <= 0:
        return None

    def brightness(unit: UnitConversion) -> float:
        return (
            float(np.quantile(unit.convert(column.raw, inputs.seconds)[has_value], 0.9))
            / extraterrestrial
        )

    # A single day can be far duller than a whole week ever is.
    dimmest = 0.11 if inputs.seconds[has_value].sum() >= 7 * DAY_SECONDS else 0.012
    if dimmest < np.quantile(column.values[has_value], 0.9) / extraterrestrial < 1.3:
        return None
    if (
        inputs.seconds[has_value].sum() < DAY_SECONDS
        and np.quantile(column.values[has_value], 0.9) < 1600
    ):
        return None  # Part of a day proves nothing, because the clock may be wrong.
    candidates = {
        UnitCorrection(name): conversion
        for name, conversion in _likely_units("W/m2", inputs.seconds).items()
    }
    candidates |= {UnitCorrection("W/m2", scale): UnitConversion(scale) for scale in _POWERS_OF_TEN}

    def misfit(correction: UnitCorrection) -> float:
        return float(
            round(abs(np.log(brightness(candidates[correction]) / _CLEAR_SKY_FRACTION)), 1)
        )

    return min(candidates, key=misfit)


def _range_correction(
    column: ConvertedColumn, variable: Variable, seconds: Floats
) -> UnitCorrection | None:
    """Return the first likely unit that brings a column's values into the possible range."""
    if variable.unit == "%" and not column.stated_unit and 0 < np.nanmax(column.values) <= 1.05:
        return UnitCorrection("fraction")
    if out_of_range_fraction(column.values, variable) < 0.1:
        return None
    for name, conversion in _likely_units(variable.unit, seconds).items():
        # A few impossible readings mean a failing sensor, even if another unit would hide them.
        is_conclusive = (
            variable.unit in ("degC", "kPa") or out_of_range_fraction(column.values, variable) > 0.5
        )
        if (
            is_conclusive
            and out_of_range_fraction(conversion.convert(column.raw, seconds), variable) < 0.01
        ):
            return UnitCorrection(name)
    return None


def _vpd_correction(column: ConvertedColumn, inputs: Inputs) -> UnitCorrection | None:
    """Detect a VPD in kPa. Read as hPa, it implies over 90 % humidity in every warm hour."""
    temperature = inputs.optional("TA")
    if temperature is None or column.stated_unit:
        return None
    is_warm = (temperature > 15) & np.isfinite(column.values)
    if inputs.seconds[is_warm].sum() < DAY_SECONDS:
        return None
    dryness = column.values[is_warm] / (
        10 * over_rows(saturation_vapour_pressure, temperature[is_warm])
    )
    return UnitCorrection("kPa") if 0.02 < np.quantile(dryness, 0.98) < 0.1 else None


def infer_unit_correction(
    base: str, column: ConvertedColumn, inputs: Inputs
) -> UnitCorrection | None:
    """Return the unit that a column's values suggest, or None if its present unit will do.

    `base` is the name of the variable, such as TA.
    """
    if base == "SW_IN":
        return _sunlight_correction(column, inputs)
    correction = _range_correction(column, VARIABLES[base], inputs.seconds)
    return correction or (_vpd_correction(column, inputs) if base == "VPD" else None)


def check_units(
    path: Path, frame: pd.DataFrame, columns: Mapping[str, ConvertedColumn], site: Site
) -> None:
    """Raise an error if a column's values cannot be in its unit, and suggest the likely unit."""
    inputs = Inputs(frame, site)
    for name, column in columns.items():
        variable, parts = find_variable(name), split_column_name(name)
        if variable is None or parts is None or np.isnan(column.values).all():
            continue
        correction = infer_unit_correction(parts[0], column, inputs)
        if correction or (
            column.is_mapped and out_of_range_fraction(column.values, variable) > 0.9
        ):
            low, high = np.nanquantile(column.raw, [0.02, 0.98])
            message = (
                f"{path}: {name} runs from {low:.4g} to {high:.4g}, which cannot be right in "
                f"{column.stated_unit or variable.unit}."
            )
            if correction is None:
                raise InputError(
                    f"{message} Check its unit, scale and missing markers in [[input]]."
                )
            setting = f'{name} = {{ from = "{column.source_name}", {correction} }}'
            if parts[0] == "SW_IN" and 1600 < high < 2600:
                message += " A quantum sensor's PPFD cannot be used as SW_IN."
            raise InputError(f"{message} The likely fix, under [input.columns]: {setting}.")
