"""Each column's variable: guessed from its name, and checked against its unit and values.

What a column's name suggests that it holds, and in which unit.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.inputs.table import Inputs
from interrow.readers.columns import (
    ConvertedColumn,
    UnitCorrection,
    find_standard_name,
    find_stated_unit,
    has_upper_case_name,
    infer_unit_correction,
    is_hourly_rate,
    out_of_range_fraction,
)
from interrow.readers.sheet import MISSING_WORDS, Sheet
from interrow.units import UnitConversion, find_conversion
from interrow.variables import VARIABLES, find_variable, split_column_name

UNSPECIFIED_TEMPERATURE = "TEMPERATURE"  # of what, only the other columns can tell
_SHORT, _LONG = r"(\bsw|short ?wave|solar)", r"(\blw|long ?wave)"
_OUT, _IN = r"(out|upwell|reflect)", r"(in\b|incoming|downwell)"

# The first that is found in the name, in lower case and with its words and numbers set apart.
_HABITS = {
    "T_DP": r"\bdew ?p|\bt ?dew|\bt ?dp?\b|^dp\b",
    "T_CANOPY": r"\bt ?canopy|canopy ?t|\btarg(et)? ?t|\birt|^tt c\b|infra ?red.*temp",
    "TS": r"soil.*temp|temp.*soil|\bt ?soil|\bsoil ?t[cf]?\b|^(ts|st)\b|\btcav",
    "T_SURFACE": r"(surface|skin|radiometric) ?temp|\bt ?surf",
    "G_PLATE": r"\bshf|\bg ?plate|\bhfp|flux ?plate",
    "G": r"(soil|ground) ?heat ?fl|^g\b",
    "SWC": r"\b(vwc|swc)|^(vw|sm|theta)\b|water ?content|soil ?(moist|water)",
    "PERMITTIVITY": r"^(ka|sdp)\b|permittivity",
    "EC": r"bulk ?ec|\bec\b|electrical conductivity",
    "VPD": r"\bvpd|pressure ?deficit",
    "EA": r"vap(ou?r)? ?pres|^(ea|vp|vapr|e amb|amb e|e probe)\b|^e$",
    "RH": r"\brh|rel.*hum|humidity",
    "PA": r"^(pa|bp)\b|\bbaro|(air|atm\w*|station|reference) ?pres|^pres(s|sure)?\b",
    "NETRAD": r"net ?rad|^(rn|rnet|nr)\b",
    "SW_OUT": rf"{_SHORT}.*{_OUT}|{_OUT}.*{_SHORT}",
    "LW_OUT": rf"{_LONG}.*{_OUT}|{_OUT}.*{_LONG}",
    "LW_IN": rf"{_LONG}.*{_IN}|{_IN}.*{_LONG}",
    "SW_IN": r"\b(sw ?in|slr|srad|sol ?rad|pyran)|solar|global ?rad|short ?wave|irradiance"
    r"|^(rs|rg|ghi|s dn|rad|radiation)\b",
    "WD": r"wi?nd ?dir|^wd(ir)?\b",
    "USTAR": r"^u ?star|friction ?vel",
    "WS": r"wi?nd ?(sp|run|vel)|^(ws|wspd|wind|u 2)\b|\bwind$",
    "LE": r"latent ?heat|^le\b",
    "H": r"sensible ?heat|^hs\b|^h( w m.*)?$",
    "IRRIGATION": r"irrig",
    "P": r"\b(rain|precip)|\b(prec|prcp|ppt)\b",
    "ET": r"^(et|eta)\b|evapotransp",
    "LAI": r"^lai\b|leaf area",
    "CANOPY_HEIGHT": r"(canopy|crop|plant) ?height|^h ?c$",
    "BATTERY": r"\bv?batt|^bv\b",
    "TA": r"\bair ?t([cfk]?\b|emp|mp)|^t ?a\b|\bt ?air|temp.* air|dry ?bulb|amb\w* ?temp"
    r"|^t ?(max|min|avg|ave|mean|2 m)\b",
    UNSPECIFIED_TEMPERATURE: r"temp|^t( \d|$)|^t 10[789]",
}
_NEVER = {
    "statistics, not readings": r"std|stdev|stddev|sd|sdu|sigma|dev|deviation|var|variance|cov"
    r"|err|error|se|\w*unc|uncertainty|gusts?|median|range|tmx|tmn|wvc [2-9]|rslt",
    "counts, flags or states": r"qc|qa|quality|flags?|status|diag\w*|test|code|counts?|samples"
    r"|records?|spikes|method|scf|ok|alarm|on|valve|n$|time|hours|minutes|duration|days",
    "of an instrument itself": r"panel|p ?temp|ptmp|logger|body|sb ?temp|sbt|internal|enclosure"
    r"|box|cpu|board|sonic|cell|heater|sensor temp\w*|batt\w* temp\w*|(temp|t) ref\w*"
    r"|ref\w* temp\w*|raw|mv(?! batt)",
    "of another quantity": r"era|jsb|mds|pot|potential|corr|strg|storage|un|sat|saturat\w+"
    r"|specific|absolute|wet ?bulb|sea|msl|chill|index(?<!area index)|feels|apparent|virtual"
    r"|zenith|azimuth|angle|elevation|par|ppfd|uv|dif|diffuse|direct|net(?! ?rad)|up|(?<!^s )dn"
    r"|ref\w* (et|evapo\w*)|et (o|0|r|ref\w*)|water temp\w*|cum\w*|accum\w*|ytd|snow|change",
}
_LEAST = re.compile(r"(?<![\d/])min(imum)?(?![a-z])|(?<![a-z\d/])(min(?!ute)|low(est)?(?![a-z]))")
_MOST = re.compile(r"max|(?<![a-z])high(est)?(?![a-z])")
_UNITS_RUN_ON = {
    r"\bslr ?kw": "kW/m2",
    r"\bslr ?w": "W/m2",
    r"\bslr ?mj|\bmj\b": "MJ/m2",
    r"\bslr ?kj|\bkj\b": "kJ/m2",
    r"(air ?t|soil ?t|temp)c\b": "degC",
    r"(air ?t|soil ?t|temp)f\b": "degF",
    r"\bms\b": "m/s",
    r"\bbattv\b": "V",
}
_SERIAL_NUMBERS = re.compile(r"(LGR|SEN) S/N: ?[\w-]+")


def _words(column: str) -> str:
    name = _SERIAL_NUMBERS.sub("", column).lower().replace("*", " star")
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name))


def guess_variable(column: str) -> str | None:
    words = _words(column)
    return next((name for name, habit in _HABITS.items() if re.search(habit, words)), None)


def exclusion_reason(column: str) -> str | None:
    """Why a column cannot be a variable, whatever else its name says."""
    forms = (
        _words(column),
        _words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z]{2})", " ", column)),
    )
    for why, never in _NEVER.items():
        if any(re.search(rf"\b({never})\b", words) for words in forms):
            return why
    return None


def extreme_suffix(column: str) -> str:
    """_MIN, _MAX or nothing."""
    return "_MAX" if _MOST.search(column.lower()) else "_MIN" * bool(_LEAST.search(column.lower()))


def find_unit_in_name(column: str, target: str) -> str | None:
    parts = re.findall(r"[^\s_/,.()\[\]]+", _SERIAL_NUMBERS.sub("", column))[1:]
    spellings = [
        glue.join(parts[at : at + size])
        for size in (3, 2, 1)
        for at in range(len(parts) - size + 1)
        for glue in "/ "
    ]
    spellings += [unit for habit, unit in _UNITS_RUN_ON.items() if re.search(habit, _words(column))]
    return next((it for it in spellings if target != "1" and find_conversion(it, target)), None)


def position_suffix(column: str) -> str:
    """AmeriFlux's suffix of place, depth and replicate, if the name ends in one."""
    found = re.search(r"(?<![A-Za-z]\d)(?<!x\d\d)((_\d+){3})(_Avg|_Tot)?$", column)
    return found[1] if found else ""


_TEMPERATURES = "degC"
_EVIDENT = ("%", "1", "deg", "V")  # units that a file need hardly state
_PLATE = "rename it G_PLATE if it is a buried plate's own reading"


class ColumnGuess(NamedTuple):
    variable: str  # the variable
    standard_name: str | None  # in the vocabulary, if the column bears one
    unit_correction: UnitCorrection | None  # only where the file's own does not serve
    comment: str
    is_recognised: bool  # a run would read it rightly unlisted


@dataclass
class ColumnGuesses:
    """For the columns of one input, under the files' own names."""

    by_column: dict[str, ColumnGuess] = field(default_factory=dict)
    unmapped: dict[str, str] = field(default_factory=dict)  # with the reason
    missing_markers: list[float | str] = field(default_factory=list)


class _UnfitError(Exception):
    """Why a column is left unmapped, in words that can head a list of such columns."""


def _numbers(sheet: Sheet, column: str, missing: list[float | str]) -> Floats:
    """A word or two among numbers are taken to mark gaps, and added to `missing`."""
    try:
        return sheet.numbers(column, missing)
    except InputError:
        text = sheet.text(column)
        words = text[~text.str.contains(r"\d") & ~text.str.lower().isin(MISSING_WORDS)]
    if 0 < words.nunique() <= 2 and len(words) < len(text):
        missing += [it for it in words.unique() if it not in missing]
    try:
        return sheet.numbers(column, missing)
    except InputError:
        return pd.to_numeric(text, errors="coerce").to_numpy(float)  # the run names the line


def _which_temperature(column: str, bases: dict[str, str]) -> str:
    kinds = [base for it, base in bases.items() if not (base == "TA" and extreme_suffix(it))]
    unnamed = [it for it, base in bases.items() if base == UNSPECIFIED_TEMPERATURE]
    if "TA" not in kinds and column == unnamed[0] and {"RH", "T_DP", "EA", "VPD"} & set(kinds):
        return "TA"
    if "SWC" in kinds and "TS" not in kinds:
        return "TS"
    if "TA" not in kinds and (len(unnamed) == 1 or all(map(extreme_suffix, unnamed[1:]))):
        return "TA"
    if len(unnamed) == len(kinds):
        return "TS"  # nothing but thermometers, as down a profile
    raise _UnfitError("temperatures, but of what is not clear")


def _variable(column: str, bases: dict[str, str], is_daily: bool) -> str:
    if why := exclusion_reason(column):
        raise _UnfitError(why)
    if (base := bases.get(column)) is None:
        raise _UnfitError("not recognised")
    if base == UNSPECIFIED_TEMPERATURE:
        base = _which_temperature(column, bases)
    if (suffix := extreme_suffix(column)) and not (is_daily and base in ("TA", "RH")):
        raise _UnfitError("extremes, not means")
    return base + suffix


def _is_running_total(values: Floats) -> bool:
    steps = np.diff(known := values[np.isfinite(values)])
    return bool(
        len(steps) > 20 and (known > 0).mean() > 0.5 and (steps > 0).sum() > 5 * (steps < 0).sum()
    )


class _Guesser:
    def __init__(self, sheet: Sheet, inputs: Inputs, is_placed: bool, into: ColumnGuesses) -> None:
        self.sheet, self.inputs, self.is_placed, self.into = sheet, inputs, is_placed, into
        self.bases = {
            column: base
            for column in map(str, sheet.cells.columns)
            if (base := guess_variable(column)) and not exclusion_reason(column)
        }
        self.values: dict[str, Floats] = {}  # of each variable's first column

    def _in_fahrenheit(self) -> bool:
        return any(
            it.unit_correction == UnitCorrection("degF") for it in self.into.by_column.values()
        )

    def _reading(self, column: str, base: str, unit: str | None, raw: Floats) -> ConvertedColumn:
        conversion = find_conversion(unit, VARIABLES[base].unit) if unit else None
        values = (conversion or UnitConversion(1)).convert(raw, self.inputs.seconds)
        return ConvertedColumn(column, raw, values, unit if conversion else None, True)

    def _cure(self, base: str, reading: ConvertedColumn) -> UnitCorrection | None:
        if base == "SW_IN" and reading.stated_unit and not self.is_placed:
            return None  # with no place there is no sun to gainsay the file
        if cure := infer_unit_correction(base, reading, self.inputs):
            return cure
        if reading.stated_unit:
            return None
        if VARIABLES[base].unit == _TEMPERATURES and self._in_fahrenheit():
            return UnitCorrection("degF")
        latent = self.values.get("LE") if base == "ET" else None
        if latent is not None and is_hourly_rate(reading.values, latent, self.inputs.seconds):
            return UnitCorrection("mm/hour")
        return None

    def guess(self, column: str) -> ColumnGuess:
        name, stated = find_standard_name(self.sheet, column), find_stated_unit(self.sheet, column)
        is_automatic = name is not None and has_upper_case_name(column)
        if name and not find_variable(name) and is_automatic:
            return ColumnGuess("", name, None, "", True)  # a flag or count of ours
        parts = split_column_name(name) if name and find_variable(name) else None
        base = parts[0] if parts else _variable(column, self.bases, self.inputs.is_daily)
        variable = VARIABLES[base]
        if stated and not find_conversion(stated, variable.unit):
            if not is_automatic and variable.unit != "1" and column in self.sheet.units:
                raise _UnfitError("in a unit that does not fit the name")
            stated = None
        named = None if parts or stated else find_unit_in_name(column, variable.unit)
        if base == "EC" and not (stated or named):
            raise _UnfitError("conductivities with no unit")
        raw = _numbers(self.sheet, column, self.into.missing_markers)
        if np.isnan(raw).all():
            raise _UnfitError("empty")
        reading = self._reading(column, base, stated or named, raw)
        if cure := self._cure(base, reading):
            reading = self._reading(column, base, cure.unit, raw * cure.scale)
        if cure or not is_automatic:
            if out_of_range_fraction(reading.values, variable) > 0.3:
                raise _UnfitError("with values that do not fit the name")
            if base in ("P", "IRRIGATION") and _is_running_total(raw):
                raise _UnfitError("running totals")
        if self.values.setdefault(base, reading.values) is reading.values and base == "TA":
            self.inputs = Inputs(self.inputs.table.assign(TA=reading.values), self.inputs.site)
        low, high = np.nanquantile(reading.values, [0.02, 0.98])
        remarks = [f"{low:.4g} to {high:.4g} {variable.unit}".removesuffix(" 1")]
        if cure:
            remarks.append(f"the unit is from its values{f', not {stated}' if stated else ''}")
        elif not (reading.stated_unit or variable.unit in _EVIDENT):
            remarks.append("check the unit, which the file does not state")
        remarks += [_PLATE] * (base == "G" and not parts)
        unit = cure or (UnitCorrection(named) if named else None)
        return ColumnGuess(
            base, name if parts else None, unit, "; ".join(remarks), is_automatic and not unit
        )


def guess_columns(
    sheet: Sheet, columns: list[str], inputs: Inputs, has_location: bool, into: ColumnGuesses
) -> None:
    """Add those that no earlier file has settled. `inputs` has the sheet's times and no more."""
    guesser = _Guesser(sheet, inputs, has_location, into)
    # Air temperature and LE help to tell the units of others.
    first = [it for it in columns if guesser.bases.get(it) in ("TA", "LE", UNSPECIFIED_TEMPERATURE)]
    for column in dict.fromkeys(first + columns):
        if column not in into.by_column:
            try:
                into.by_column[column] = guesser.guess(column)
                into.unmapped.pop(column, None)
            except _UnfitError as why:
                into.unmapped[column] = str(why)
