"""Guess which variable each column of a file holds, and in which unit.

The column's name suggests a variable. The guess is then checked against the column's stated unit
and its values. A column that fails is left unmapped, with a reason for the user.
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

UNSPECIFIED_TEMPERATURE = "TEMPERATURE"  # Only the other columns can tell what it is of.
_SHORT, _LONG = r"(\bsw|short ?wave|solar)", r"(\blw|long ?wave)"
_OUT, _IN = r"(out|upwell|reflect)", r"(in\b|incoming|downwell)"

# The first pattern that matches wins. Names are first put in lower case, with spaces between their
# words and numbers.
_NAME_PATTERNS = {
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
# Words that rule a column out, under the reason that the user is given.
_EXCLUDED_WORDS = {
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
_MINIMUM_IN_NAME = re.compile(
    r"(?<![\d/])min(imum)?(?![a-z])|(?<![a-z\d/])(min(?!ute)|low(est)?(?![a-z]))"
)
_MAXIMUM_IN_NAME = re.compile(r"max|(?<![a-z])high(est)?(?![a-z])")
# Units that loggers join to a name, as in SlrkW or AirTC.
_UNITS_IN_NAMES = {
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

_TEMPERATURE_UNIT = "degC"
_OBVIOUS_UNITS = ("%", "1", "deg", "V")  # units that a file need hardly state
_PLATE_ADVICE = "rename it G_PLATE if it is a buried plate's own reading"


def _split_words(column: str) -> str:
    """Return a name's words and numbers in lower case, set apart, without serial numbers."""
    name = _SERIAL_NUMBERS.sub("", column).lower().replace("*", " star")
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name))


def guess_variable(column: str) -> str | None:
    """Return the variable that a column's name suggests, or None."""
    words = _split_words(column)
    return next(
        (name for name, pattern in _NAME_PATTERNS.items() if re.search(pattern, words)), None
    )


def exclusion_reason(column: str) -> str | None:
    """Return why a column cannot be a variable, whatever else its name suggests, or None."""
    forms = (
        _split_words(column),
        _split_words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z]{2})", " ", column)),
    )
    for reason, pattern in _EXCLUDED_WORDS.items():
        if any(re.search(rf"\b({pattern})\b", words) for words in forms):
            return reason
    return None


def extreme_suffix(column: str) -> str:
    """Return "_MIN" or "_MAX" if a name speaks of an extreme, or else an empty text."""
    return (
        "_MAX"
        if _MAXIMUM_IN_NAME.search(column.lower())
        else "_MIN" * bool(_MINIMUM_IN_NAME.search(column.lower()))
    )


def find_unit_in_name(column: str, target: str) -> str | None:
    """Return a unit within a column's name that can be converted to `target`, or None."""
    parts = re.findall(r"[^\s_/,.()\[\]]+", _SERIAL_NUMBERS.sub("", column))[1:]
    spellings = [
        separator.join(parts[start : start + size])
        for size in (3, 2, 1)
        for start in range(len(parts) - size + 1)
        for separator in "/ "
    ]
    spellings += [
        unit
        for pattern, unit in _UNITS_IN_NAMES.items()
        if re.search(pattern, _split_words(column))
    ]
    return next(
        (spelling for spelling in spellings if target != "1" and find_conversion(spelling, target)),
        None,
    )


def position_suffix(column: str) -> str:
    """Return AmeriFlux's suffix of place, depth and replicate, if the name ends in one."""
    match = re.search(r"(?<![A-Za-z]\d)(?<!x\d\d)((_\d+){3})(_Avg|_Tot)?$", column)
    return match[1] if match else ""


class ColumnGuess(NamedTuple):
    """What one column is thought to hold."""

    variable: str  # empty for a column of flags or counts
    standard_name: str | None  # if the column already has one
    unit_correction: UnitCorrection | None  # if the file states no unit, or a wrong one
    comment: str
    is_recognised: bool  # A run would read it correctly without a mapping.


@dataclass
class ColumnGuesses:
    """The guesses for the columns of one input, by the files' own column names."""

    by_column: dict[str, ColumnGuess] = field(default_factory=dict)
    unmapped: dict[str, str] = field(default_factory=dict)  # the reason, by column
    missing_markers: list[float | str] = field(default_factory=list)


class _UnmappableError(Exception):
    """A column cannot be mapped. The message is a phrase that can head a list of such columns."""


def _read_numbers(sheet: Sheet, column: str, missing: list[float | str]) -> Floats:
    """Return a column as numbers.

    If one or two distinct words occur among the numbers, they are taken to mark gaps and are added
    to `missing`.
    """
    try:
        return sheet.numbers(column, missing)
    except InputError:
        text = sheet.text(column)
        words = text[~text.str.contains(r"\d") & ~text.str.lower().isin(MISSING_WORDS)]
    if 0 < words.nunique() <= 2 and len(words) < len(text):
        missing += [word for word in words.unique() if word not in missing]
    try:
        return sheet.numbers(column, missing)
    except InputError:
        return pd.to_numeric(text, errors="coerce").to_numpy(float)  # A run reports the bad line.


def _which_temperature(column: str, bases: dict[str, str]) -> str:
    """Decide from the other columns whether an unspecified temperature is of the air or the soil.

    `bases` holds the variable that each column's name suggests.
    """
    variables = [
        base for name, base in bases.items() if not (base == "TA" and extreme_suffix(name))
    ]
    unspecified = [name for name, base in bases.items() if base == UNSPECIFIED_TEMPERATURE]
    if (
        "TA" not in variables
        and column == unspecified[0]
        and {"RH", "T_DP", "EA", "VPD"} & set(variables)
    ):
        return "TA"
    if "SWC" in variables and "TS" not in variables:
        return "TS"
    if "TA" not in variables and (
        len(unspecified) == 1 or all(map(extreme_suffix, unspecified[1:]))
    ):
        return "TA"
    if len(unspecified) == len(variables):
        return "TS"  # A file of nothing but temperatures is likely a soil profile.
    raise _UnmappableError("temperatures, but of what is not clear")


def _choose_variable(column: str, bases: dict[str, str], is_daily: bool) -> str:
    """Return the variable for a column without a standard name, or raise _UnmappableError."""
    if reason := exclusion_reason(column):
        raise _UnmappableError(reason)
    if (base := bases.get(column)) is None:
        raise _UnmappableError("not recognised")
    if base == UNSPECIFIED_TEMPERATURE:
        base = _which_temperature(column, bases)
    if (suffix := extreme_suffix(column)) and not (is_daily and base in ("TA", "RH")):
        raise _UnmappableError("extremes, not means")
    return base + suffix


def _is_running_total(values: Floats) -> bool:
    """Return whether values mostly stay above 0 and rise far more often than they fall."""
    steps = np.diff(finite := values[np.isfinite(values)])
    return bool(
        len(steps) > 20 and (finite > 0).mean() > 0.5 and (steps > 0).sum() > 5 * (steps < 0).sum()
    )


class _ColumnGuesser:
    """The state of guessing one sheet's columns, in which earlier guesses inform later ones."""

    def __init__(
        self, sheet: Sheet, inputs: Inputs, has_location: bool, guesses: ColumnGuesses
    ) -> None:
        self.sheet, self.inputs = sheet, inputs
        self.has_location, self.guesses = has_location, guesses
        self.bases = {
            column: base
            for column in map(str, sheet.cells.columns)
            if (base := guess_variable(column)) and not exclusion_reason(column)
        }
        self.first_values: dict[str, Floats] = {}  # of each variable's first column

    def _any_in_fahrenheit(self) -> bool:
        return any(
            guess.unit_correction == UnitCorrection("degF")
            for guess in self.guesses.by_column.values()
        )

    def _convert(self, column: str, base: str, unit: str | None, raw: Floats) -> ConvertedColumn:
        """Convert a column's values from `unit` to the standard unit of the variable `base`."""
        conversion = find_conversion(unit, VARIABLES[base].unit) if unit else None
        values = (conversion or UnitConversion(1)).convert(raw, self.inputs.seconds)
        return ConvertedColumn(column, raw, values, unit if conversion else None, True)

    def _infer_correction(self, base: str, converted: ConvertedColumn) -> UnitCorrection | None:
        """Return the unit that the column's values or the other columns suggest, if any."""
        if base == "SW_IN" and converted.stated_unit and not self.has_location:
            return None  # Without a position, the stated unit cannot be checked against the sun.
        if correction := infer_unit_correction(base, converted, self.inputs):
            return correction
        if converted.stated_unit:
            return None
        if VARIABLES[base].unit == _TEMPERATURE_UNIT and self._any_in_fahrenheit():
            return UnitCorrection("degF")
        latent = self.first_values.get("LE") if base == "ET" else None
        if latent is not None and is_hourly_rate(converted.values, latent, self.inputs.seconds):
            return UnitCorrection("mm/hour")
        return None

    def guess(self, column: str) -> ColumnGuess:
        """Return the guess for one column, or raise _UnmappableError."""
        name, stated = find_standard_name(self.sheet, column), find_stated_unit(self.sheet, column)
        is_recognised = name is not None and has_upper_case_name(column)
        if name and not find_variable(name) and is_recognised:
            return ColumnGuess("", name, None, "", True)  # a standard flag or count
        parts = split_column_name(name) if name and find_variable(name) else None
        base = parts[0] if parts else _choose_variable(column, self.bases, self.inputs.is_daily)
        variable = VARIABLES[base]
        if stated and not find_conversion(stated, variable.unit):
            if not is_recognised and variable.unit != "1" and column in self.sheet.units:
                raise _UnmappableError("in a unit that does not fit the name")
            stated = None
        unit_in_name = None if parts or stated else find_unit_in_name(column, variable.unit)
        if base == "EC" and not (stated or unit_in_name):
            raise _UnmappableError("conductivities with no unit")
        raw = _read_numbers(self.sheet, column, self.guesses.missing_markers)
        if np.isnan(raw).all():
            raise _UnmappableError("empty")
        converted = self._convert(column, base, stated or unit_in_name, raw)
        if correction := self._infer_correction(base, converted):
            converted = self._convert(column, base, correction.unit, raw * correction.scale)
        if correction or not is_recognised:
            if out_of_range_fraction(converted.values, variable) > 0.3:
                raise _UnmappableError("with values that do not fit the name")
            if base in ("P", "IRRIGATION") and _is_running_total(raw):
                raise _UnmappableError("running totals")
        if (
            self.first_values.setdefault(base, converted.values) is converted.values
            and base == "TA"
        ):
            self.inputs = Inputs(self.inputs.table.assign(TA=converted.values), self.inputs.site)
        low, high = np.nanquantile(converted.values, [0.02, 0.98])
        remarks = [f"{low:.4g} to {high:.4g} {variable.unit}".removesuffix(" 1")]
        if correction:
            remarks.append(f"the unit is from its values{f', not {stated}' if stated else ''}")
        elif not (converted.stated_unit or variable.unit in _OBVIOUS_UNITS):
            remarks.append("check the unit, which the file does not state")
        if base == "G" and not parts:
            remarks.append(_PLATE_ADVICE)
        unit = correction or (UnitCorrection(unit_in_name) if unit_in_name else None)
        return ColumnGuess(
            base, name if parts else None, unit, "; ".join(remarks), is_recognised and not unit
        )


def guess_columns(
    sheet: Sheet, columns: list[str], inputs: Inputs, has_location: bool, guesses: ColumnGuesses
) -> None:
    """Add guesses to `guesses` for the columns that no earlier file has settled.

    `inputs` holds only the sheet's times. `has_location` says whether the sun's position is known.
    """
    guesser = _ColumnGuesser(sheet, inputs, has_location, guesses)
    # Air temperature and LE go first, because they help to tell the units of other columns.
    helpful = ("TA", "LE", UNSPECIFIED_TEMPERATURE)
    first = [column for column in columns if guesser.bases.get(column) in helpful]
    for column in dict.fromkeys(first + columns):
        if column not in guesses.by_column:
            try:
                guesses.by_column[column] = guesser.guess(column)
                guesses.unmapped.pop(column, None)
            except _UnmappableError as error:
                guesses.unmapped[column] = str(error)
