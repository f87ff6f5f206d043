"""From a file's own columns to the vocabulary's.

Columns whose values cannot be in the unit that they were read in.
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
_WEATHER = {"TA", "TA_MIN", "TA_MAX", "RH", "WS", "SW_IN", "LW_IN", "T_CANOPY", "T_SURFACE"}
_NO_UNIT = re.compile(r"[-\d,#]+|unitless|none|avg|tot|smp|mean|min|max", re.IGNORECASE)


class ConvertedColumn(NamedTuple):
    source_name: str  # the file's name for it
    raw: Floats  # scaled, but in the file's unit
    values: Floats
    stated_unit: str | None
    is_mapped: bool  # by the site file, and not recognised by its name


def find_stated_unit(sheet: Sheet, column: str) -> str | None:
    """From a row of units, or from brackets that end the name."""
    in_name = _UNIT_IN_NAME.search(column)
    stated = sheet.units.get(column) or (in_name[1] if in_name else None)
    return None if stated is None or _NO_UNIT.fullmatch(stated) else stated


def strip_unit(column: str) -> str:
    return _UNIT_IN_NAME.sub("", column).strip()


def find_standard_name(sheet: Sheet, column: str) -> str | None:
    """The name in the vocabulary that a column bears, if any."""
    spelling = _CAMPBELL_PROCESSING.sub("", column).upper()
    name = spelling.replace("_F_MDS", "_F")  # FLUXNET's filled H, LE and G
    if name != spelling and sheet.find_column(name):
        return None
    return name if is_standard_name(name) else None


def has_upper_case_name(column: str) -> bool:
    """Beside a list of columns, a lower-case "ea" or "p" may well be something else."""
    return _CAMPBELL_PROCESSING.sub("", column).isupper()


def _named_by(site: Site) -> set[str]:
    """The columns that the site file relies on."""

    def walk(setting: object) -> set[str]:
        if isinstance(setting, dict | list):
            inner = setting.values() if isinstance(setting, dict) else setting
            return set().union(*map(walk, inner))
        return {setting} if isinstance(setting, str) and find_variable(setting) else set()

    return walk(site.model_dump(exclude={"site", "input", "logger", "mqtt"}))


def _recognised(sheet: Sheet, source: Input, taken: set[str], wanted: set[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    passed_over = {}
    for column in map(str, sheet.cells.columns):
        spelling = _CAMPBELL_PROCESSING.sub("", column)
        name = spelling if spelling in wanted else find_standard_name(sheet, column)
        if name and name not in source.columns and column not in taken:
            if source.columns and not has_upper_case_name(column) and spelling not in wanted:
                passed_over[name] = column
                continue
            if name.endswith("_QC") and sheet.text(column).str.fullmatch("[A-Za-z]").any():
                continue  # a network's own letter codes
            if name in found or column in sheet.duplicate_names:
                raise InputError(
                    f"{sheet.path}: has several columns that could be {name}. Rename all but "
                    f'one, or choose in [input.columns]: {name} = "{column}".'
                )
            found[name] = column
    lacking = _WEATHER - set(found)
    if lines := [f'{name} = "{it}"' for name, it in passed_over.items() if name in lacking]:
        sheet.notes.append(
            f"{sheet.path}: names not in capitals were not read. "
            f"To use them, add under [input.columns]: {', '.join(lines)}."
        )
    return found


def _read(
    sheet: Sheet, name: str, column: str, given: Column | None, source: Input, seconds: Floats
) -> ConvertedColumn:
    raw = sheet.numbers(column, source.missing) * (given.scale if given else 1.0)
    if given and np.isnan(raw).all():
        sheet.notes.append(f"{sheet.path}: {column} holds no values, so {name} is empty.")
    variable = find_variable(name)
    stated = given.unit if given else None
    if stated is None and (given is None or abs(given.scale) == 1):
        stated = find_stated_unit(sheet, column)
    unit = find_conversion(stated, variable.unit) if stated and variable else None
    if stated and variable and variable.unit != "1" and not unit:
        sheet.notes.append(
            f'{sheet.path}: the unit "{stated}" of {column} is not known, so it was taken as '
            f'{variable.unit}. State it: {name} = {{ from = "{column}", unit = "..." }}.'
        )
    values = (unit or UnitConversion(1)).convert(raw, seconds)
    return ConvertedColumn(column, raw, values, stated if unit else None, given is not None)


def is_hourly_rate(water: Floats, latent: Floats, seconds: Floats) -> bool:
    """Whether ET is the same file's LE in mm an hour, as flux loggers often write it."""
    known = (latent > 20) & np.isfinite(water) & (abs(seconds - 3600) > 900)
    hourly = latent[known] * HOUR_SECONDS / latent_heat(20.0)
    return bool(known.any() and abs(np.median(water[known] / hourly) - 1) < 0.05)


def convert_columns(
    sheet: Sheet,
    site: Site,
    source: Input,
    key: str,
    seconds: Floats,
    column_errors: dict[str, InputError],
) -> dict[str, ConvertedColumn]:
    """The columns that the site file maps, and the others that bear the vocabulary's names.

    A mapped column that the file lacks goes into `lacks`: it may have been added later.
    """
    mapped = {}
    for name, column in source.columns.items():
        try:
            mapped[name] = sheet.require_column(column.source, f"{key}.columns.{name}")
        except InputError as error:
            sheet.find_column(column.source)  # several of that name are a fault in any file
            column_errors[name] = error
    time = source.time or sheet.time
    parts = time_column_names(time) if time else []
    taken = {*mapped.values(), *(sheet.find_column(it) or "" for it in parts)}
    known = _recognised(sheet, source, taken, _named_by(site))
    found = {
        name: _read(sheet, name, column, source.columns.get(name), source, seconds)
        for name, column in (mapped | known).items()
    }
    if not found and column_errors:
        raise next(iter(column_errors.values()))
    if not found:
        raise InputError(
            f"{sheet.path}: no column has a name of the vocabulary. Map them in the site file's "
            f'[input.columns], as TA = "its name". {suggest_name("", sheet.cells.columns)}'
        )
    water, latent = found.get("ET"), found.get("LE")
    unstated = water and not water.stated_unit
    if water and latent and unstated and is_hourly_rate(water.values, latent.values, seconds):
        found["ET"] = water._replace(
            values=water.raw * seconds / HOUR_SECONDS, stated_unit="mm/hour"
        )
        sheet.notes.append(
            f"{sheet.path}: {water.source_name} matches {latent.source_name} only as mm/hour, and was read "
            f'so. To confirm, set ET = {{ from = "{water.source_name}", unit = "mm/hour" }}.'
        )
    return {name: it for name, it in found.items() if it.is_mapped or not np.isnan(it.values).all()}


_CLEAR_SKY_SHARE = 0.75  # of extraterrestrial radiation
_POWERS_OF_TEN = (0.1, 0.01, 0.001, 10.0)
_NO_WIND_RUN = ("km/h", "mph", "knots", "cm/s")  # daily wind too great for m/s is a day's run


class UnitCorrection(NamedTuple):
    unit: str
    scale: float = 1.0

    def __str__(self) -> str:
        return f'unit = "{self.unit}"' + f", scale = {self.scale:g}" * (self.scale != 1)


def out_of_range_fraction(values: Floats, variable: Variable) -> float:
    return float(is_out_of_range(values, variable).sum() / np.isfinite(values).sum())


def _likely_units(target: str, seconds: Floats) -> dict[str, UnitConversion]:
    """Few loggers give a rate for each minute, or a daily rate for part of a day."""
    unlikely = ("/min", *_NO_WIND_RUN) if (seconds == DAY_SECONDS).all() else ("/min", "/day")
    return {name: it for name, it in CONVERSIONS[target].items() if not name.endswith(unlikely)}


def _sunlight_cure(column: ConvertedColumn, inputs: Inputs) -> UnitCorrection | None:
    """Compare the brightest readings with the sun's own."""
    seen = np.isfinite(column.values)
    above = float(np.quantile(inputs.sun["extraterrestrial"][seen], 0.9))
    if above < 100 or np.quantile(column.raw[seen], 0.9) <= 0:
        return None

    def brightness(unit: UnitConversion) -> float:
        return float(np.quantile(unit.convert(column.raw, inputs.seconds)[seen], 0.9)) / above

    dimmest = (
        0.11 if inputs.seconds[seen].sum() >= 7 * DAY_SECONDS else 0.012
    )  # a week is never so dull
    if dimmest < np.quantile(column.values[seen], 0.9) / above < 1.3:
        return None
    if inputs.seconds[seen].sum() < DAY_SECONDS and np.quantile(column.values[seen], 0.9) < 1600:
        return None  # part of a day proves nothing, if the clock may be off
    cures = {UnitCorrection(name): it for name, it in _likely_units("W/m2", inputs.seconds).items()}
    cures |= {UnitCorrection("W/m2", scale): UnitConversion(scale) for scale in _POWERS_OF_TEN}
    return min(
        cures, key=lambda cure: round(abs(np.log(brightness(cures[cure]) / _CLEAR_SKY_SHARE)), 1)
    )


def _range_cure(
    column: ConvertedColumn, variable: Variable, seconds: Floats
) -> UnitCorrection | None:
    if variable.unit == "%" and not column.stated_unit and 0 < np.nanmax(column.values) <= 1.05:
        return UnitCorrection("fraction")
    if out_of_range_fraction(column.values, variable) < 0.1:
        return None
    for name, unit in _likely_units(variable.unit, seconds).items():
        # A few wild readings among sound ones are a failing sensor, whatever unit would hide them.
        tellable = (
            variable.unit in ("degC", "kPa") or out_of_range_fraction(column.values, variable) > 0.5
        )
        if tellable and out_of_range_fraction(unit.convert(column.raw, seconds), variable) < 0.01:
            return UnitCorrection(name)
    return None


def _deficit_cure(column: ConvertedColumn, inputs: Inputs) -> UnitCorrection | None:
    """A VPD in kPa reads as air that stays above 90 % humidity through every warm hour."""
    temperature = inputs.optional("TA")
    if temperature is None or column.stated_unit:
        return None
    warm = (temperature > 15) & np.isfinite(column.values)
    if inputs.seconds[warm].sum() < DAY_SECONDS:
        return None
    dryness = column.values[warm] / (10 * over_rows(saturation_vapour_pressure, temperature[warm]))
    return UnitCorrection("kPa") if 0.02 < np.quantile(dryness, 0.98) < 0.1 else None


def infer_unit_correction(
    base: str, column: ConvertedColumn, inputs: Inputs
) -> UnitCorrection | None:
    """The unit that a variable's values suggest, if they cannot be in the one they were read in."""
    if base == "SW_IN":
        return _sunlight_cure(column, inputs)
    cure = _range_cure(column, VARIABLES[base], inputs.seconds)
    return cure or (_deficit_cure(column, inputs) if base == "VPD" else None)


def check_units(
    path: Path, frame: pd.DataFrame, columns: Mapping[str, ConvertedColumn], site: Site
) -> None:
    inputs = Inputs(frame, site)
    for name, column in columns.items():
        variable, parts = find_variable(name), split_column_name(name)
        if variable is None or parts is None or np.isnan(column.values).all():
            continue
        cure = infer_unit_correction(parts[0], column, inputs)
        if cure or (column.is_mapped and out_of_range_fraction(column.values, variable) > 0.9):
            low, high = np.nanquantile(column.raw, [0.02, 0.98])
            fault = (
                f"{path}: {name} runs from {low:.4g} to {high:.4g}, which cannot be right in "
                f"{column.stated_unit or variable.unit}."
            )
            if cure is None:
                raise InputError(f"{fault} Check its unit, scale and missing markers in [[input]].")
            setting = f'{name} = {{ from = "{column.source_name}", {cure} }}'
            if parts[0] == "SW_IN" and 1600 < high < 2600:
                fault += " A quantum sensor's PPFD cannot stand for it."
            raise InputError(f"{fault} The likely cure, under [input.columns]: {setting}.")
