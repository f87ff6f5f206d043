"""Daily water use from one reading of surface temperature a day (Colaizzi et al. 2014).

`EtScaler` has two methods. One assumes that ET keeps the ratio to reference ET that it had at the
reading. The other stretches a reference temperature curve through the reading, and runs the
two-source energy balance (TSEB) on it all day. `compute` chooses the readings to scale, names the
columns, and scores them to show what scaling costs in accuracy.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats, Records, over_rows, records
from interrow.durations import HOUR_SECONDS
from interrow.errors import UnmetNeedError, format_count
from interrow.inputs import canopy, weather
from interrow.inputs.daily import DEPTH_BY_FLUX, DayGroups, flux_to_depth
from interrow.inputs.surface import (
    has_only_single_readings,
    radiometric_temperature,
    rows_at_hour,
    stationary_irt_temperature,
    with_surface_temperature,
)
from interrow.inputs.table import Inputs
from interrow.models import tseb
from interrow.models.scores import Score, score_days
from interrow.models.tseb import TsebForm
from interrow.site.methods import ScalingMethod, format_clock_time
from interrow_core import scaling as core
from interrow_core import stress
from interrow_core.reference_et import reference_available_energy, reference_et
from interrow_core.transpiration import Air, compute_air_properties

Flags = NDArray[np.int64]

# The name of each daily flag, and the reason that it gives for an empty day.
DAY_FLAGS = {
    core.NO_READING: ("no_reading", "no reading"),
    core.WEATHER_GAP: ("weather_gap", "a gap in the weather"),
    core.SUN_TOO_LOW: ("low_sun", "a reading too near dawn or dusk or at night"),
    core.LOW_DEMAND: ("low_demand", "too little reference ET at the reading"),
    core.REFERENCE_GAP: ("reference_gap", "a gap in the reference temperature"),
    core.FLAT_REFERENCE: ("flat_reference", "a reference temperature too near its daily minimum"),
    core.COLD_READING: ("cold_reading", "a reading below the reference's daily minimum"),
    core.NO_BALANCE: ("no_balance", "no result from the energy balance"),
    core.SCALED: ("scaled", ""),
}
SCALING_METHOD_TITLES = {"eto": "reference ET", "temp": "temperature"}
_GRASS_HEIGHT = 0.12  # m; the baseline over bare soil is that of the reference crop


class ScaledEt(NamedTuple):
    """The water use that one method scales from one set of readings."""

    whole_day: dict[str, Floats]  # ET, EVAP and TRANSP for each day, in mm
    daytime: dict[str, Floats]  # The same, while the sun is up.
    flags: Flags  # for each day
    surface_temperature: Floats | None = None  # The scaled temperature of each row, in degC.


def _day_flags(days: DayGroups, flags: Flags) -> Flags:
    """Return for each day the flag of the reading that passed the most tests."""
    best = np.full(len(days.dates), core.NO_READING)
    np.maximum.at(best, days.day_of_row, flags)
    return best


def _usable_mean(days: DayGroups, values: Floats, flags: Flags) -> Floats:
    """Return each day's mean over the rows whose readings can be scaled."""
    return days.mean(np.where(flags == core.SCALED, values, np.nan))


def scale_temperature(
    days: DayGroups, surface: Floats, flags: Flags, reference: Floats
) -> tuple[Floats, Flags]:
    """Return a temperature curve [degC] through each day's readings, and their updated flags.

    The curve has the shape of `reference`, and only readings that are flagged SCALED are used.
    Several readings in a day count as one, at their mean and the mean of their references.
    """
    low, high = days.minimum(reference)[days.day_of_row], days.maximum(reference)[days.day_of_row]
    rise_flags = over_rows(core.classify_rise, surface, reference, low, high)
    flags = np.where(flags == core.SCALED, rise_flags, flags)
    reading, reference_at_reading = (
        _usable_mean(days, values, flags)[days.day_of_row] for values in (surface, reference)
    )
    return over_rows(core.scaled_temperature, reading, reference_at_reading, reference, low), flags


class EtScaler:
    """A scaler of readings to daily ET, for one form of TSEB and one table's weather.

    It ignores the table's own surface temperature, and uses only the readings passed to `scale`.
    """

    def __init__(self, inputs: Inputs, form: TsebForm) -> None:
        self._inputs, self._form = inputs, form
        self._days = DayGroups(inputs)
        self._stationary_irt = stationary_irt_temperature(inputs)
        self._grass = weather.reference_weather(inputs)
        self._grass_energy = over_rows(reference_available_energy, self._grass, False)

    def scale(self, surface: Floats, method: ScalingMethod) -> ScaledEt:
        """Scale readings to daily water use by the given method.

        `surface` is radiometric temperature [degC], with NaN in each interval that has no reading.
        """
        flags = np.where(np.isnan(surface), core.NO_READING, self._reading_flags)
        scale_readings = self._by_reference_et if method == "eto" else self._by_temperature
        return scale_readings(surface, flags)

    @cached_property
    def _air(self) -> Records[Air]:
        air, grass = records(Air, len(self._inputs)), self._grass
        pressure = weather.pressure(self._inputs)
        over_rows(compute_air_properties, air, grass["t_min"], grass["vapour"], pressure)
        return air

    @cached_property
    def _demand(self) -> Floats:
        """The reference ET [mm] in each interval, by this form's own equation."""
        if self._form == "pm":
            return over_rows(reference_et, self._grass, self._inputs.site.site.elevation, False)
        seconds = self._inputs.seconds
        return over_rows(core.priestley_taylor_reference, self._air, self._grass_energy, seconds)

    @cached_property
    def _reading_flags(self) -> Flags:
        """The flag that a reading would get in each interval, given the sun and the weather."""
        sun, rate = self._inputs.sun, self._demand * HOUR_SECONDS / self._inputs.seconds
        daily = self._days.complete_sum(self._demand)[self._days.day_of_row]
        return over_rows(
            core.classify_reading, sun["elevation"], sun["noon_elevation"], rate, daily
        )

    def _baseline(self, energy: Floats) -> Floats:
        """Return a well-watered crop's temperature [degC] at this available energy [W m-2]."""
        height = canopy.optional_size(self._inputs, "CANOPY_HEIGHT")
        height = np.maximum(np.zeros(len(energy)) if height is None else height, _GRASS_HEIGHT)
        wind, wind_height, _ = weather.wind_above_canopy(self._inputs, height)
        r_air = over_rows(stress.thom_oliver_resistance, wind, wind_height, height)
        if self._form == "pm":
            return over_rows(stress.well_watered_baseline, self._air, energy, r_air)
        return over_rows(stress.baseline_priestley_taylor, self._air, energy, r_air)

    def _energy_balance(self, surface: Floats) -> pd.DataFrame:
        """Run TSEB at this surface temperature, and return its columns without their suffix."""
        fluxes = tseb.compute(with_surface_temperature(self._inputs, surface), self._form)
        return fluxes.rename(columns=lambda name: name.removesuffix(f"_TSEB_{self._form.upper()}"))

    def _depths(self, surface: Floats) -> dict[str, Floats]:
        """Return ET, EVAP and TRANSP [mm] in each interval, at this surface temperature."""
        fluxes = self._energy_balance(surface)
        return {
            name: flux_to_depth(self._inputs, fluxes[flux]) for flux, name in DEPTH_BY_FLUX.items()
        }

    def _daytime_total(self, depths: Floats) -> Floats:
        return self._days.complete_sum(depths * (self._inputs.sun["elevation"] > 0))

    def _by_reference_et(self, surface: Floats, flags: Flags) -> ScaledEt:
        days, depths = self._days, self._depths(surface)
        flags = np.where((flags == core.SCALED) & np.isnan(depths["ET"]), core.NO_BALANCE, flags)
        demand_at_reading = _usable_mean(days, self._demand, flags)
        at_reading = {name: _usable_mean(days, values, flags) for name, values in depths.items()}
        whole_day, daytime = (
            {
                name: over_rows(core.scaled_depth, depth, demand_at_reading, total_demand)
                for name, depth in at_reading.items()
            }
            for total_demand in (days.complete_sum(self._demand), self._daytime_total(self._demand))
        )
        return ScaledEt(whole_day, daytime, _day_flags(days, flags))

    def _by_temperature(self, surface: Floats, flags: Flags) -> ScaledEt:
        days, reference = self._days, self._stationary_irt
        if reference is None:
            # Iterate once, to replace the grass's available energy with the field's own.
            grass_baseline = self._baseline(self._grass_energy)
            fluxes = self._energy_balance(
                scale_temperature(days, surface, flags, grass_baseline)[0]
            )
            energy = (fluxes["NETRAD"] - fluxes["G"]).to_numpy()
            reference = np.where(np.isnan(energy), grass_baseline, self._baseline(energy))
        curve, flags = scale_temperature(days, surface, flags, reference)
        depths = self._depths(curve)
        whole_day = {name: days.complete_sum(values) for name, values in depths.items()}
        daytime = {name: self._daytime_total(values) for name, values in depths.items()}
        flags = _day_flags(days, flags)
        flags[(flags == core.SCALED) & np.isnan(whole_day["ET"])] = core.NO_BALANCE
        return ScaledEt(whole_day, daytime, flags, curve)


class ScalingScore(NamedTuple):
    """The accuracy of daily ET that is scaled from the reading at one time of day."""

    time: str
    form: TsebForm
    method: str
    against_sum: Score | None  # Against the same form of TSEB, run on every reading.
    against_measured: Score | None


@dataclass
class ScalingResults:
    """The columns, scores and warnings that scaling adds to a run."""

    has_single_readings: bool = (
        False  # Whether readings are so few that scaled ET is the main result.
    )
    default_time: str | None = None  # The chosen time whose columns have no _AT_ suffix.
    daily: dict[str, Any] = field(default_factory=dict)
    intervals: dict[str, Floats] = field(default_factory=dict)
    scores_by_time: list[ScalingScore] = field(default_factory=list)
    scores: list[Score] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def scaled_suffix(form: TsebForm, method: ScalingMethod) -> str:
    """Return the ending of the scaled columns' names, such as TSEB_PM_BY_ETO."""
    return f"TSEB_{form.upper()}_BY_{method.upper()}"


def _flag_names(flags: np.ndarray) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(flags, pd.Index([name for name, _ in DAY_FLAGS.values()]))


def _explain_empty_days(column: str, flags: np.ndarray) -> list[str]:
    """Return a warning that counts the days without a value by reason, if there are any."""
    counts = Counter(flags[flags != core.SCALED].tolist())
    reasons = ", ".join(f"{DAY_FLAGS[flag][1]} ({count:,})" for flag, count in counts.most_common())
    summary = f"{column} is empty on {counts.total():,} of {format_count(len(flags), 'day')}"
    return [f"{summary}: {reasons}."] if counts else []


def _hour_nearest_noon(inputs: Inputs, hours: list[float]) -> float:
    angles = np.abs(inputs.sun["hour_angle"])

    def distance(hour: float) -> float:
        rows = rows_at_hour(inputs, hour)
        return float(angles[rows].mean()) if rows.any() else np.inf

    return min(hours, key=distance)


def _add_default_columns(results: ScalingResults, suffix: str, scaled: ScaledEt) -> None:
    """Add the full set of columns, whose names have no time of day, to the results."""
    results.daily |= {f"{depth}_{suffix}": values for depth, values in scaled.whole_day.items()}
    results.daily |= {
        f"{depth}_{suffix}_DAYTIME": values for depth, values in scaled.daytime.items()
    }
    results.daily[f"FLAG_{suffix}"] = _flag_names(scaled.flags)
    if scaled.surface_temperature is not None:
        results.intervals[f"T_SURFACE_{suffix}"] = scaled.surface_temperature


def _add_hour_columns(
    results: ScalingResults,
    hour: float,
    form: TsebForm,
    method: ScalingMethod,
    scaled: ScaledEt,
    daily: pd.DataFrame,
) -> None:
    """Add the daily ET from one chosen hour, and its scores, to the results."""
    time, depths = format_clock_time(hour), scaled.whole_day["ET"]
    suffix = f"{scaled_suffix(form, method)}_AT_{time.replace(':', '')}"
    results.daily |= {f"ET_{suffix}": depths, f"FLAG_{suffix}": _flag_names(scaled.flags)}
    summed, measured = (
        score_days(f"ET_{suffix}", depths, daily, target)
        for target in (f"ET_TSEB_{form.upper()}", "ET")
    )
    results.scores_by_time.append(
        ScalingScore(time, form, SCALING_METHOD_TITLES[method], summed, measured)
    )
    results.scores += filter(None, (summed, measured))


def compute(inputs: Inputs, daily: pd.DataFrame) -> ScalingResults:
    """Scale the table's readings by both methods and both forms of TSEB.

    Sparse readings are scaled as they are. From a continuous record, the readings at the hours
    under [scaling] are taken. `daily` holds the totals to score against, and has no other use.
    """
    settings, surface = inputs.site.scaling, radiometric_temperature(inputs)
    results = ScalingResults(has_only_single_readings(inputs))
    if not (results.has_single_readings or settings.hours):
        raise UnmetNeedError(
            "The surface is read all day. To try one reading a day, give hours under [scaling]."
        )
    default_hour = (
        None if results.has_single_readings else _hour_nearest_noon(inputs, settings.hours)
    )
    if default_hour is None:
        column = inputs.find_column(weather.surface_source(inputs))
        results.notes.append(
            f"{column} is read only once or a few times a day, so daily ET is scaled from those "
            f"readings by {SCALING_METHOD_TITLES[settings.method]}."
        )
    else:
        results.default_time = format_clock_time(default_hour)
    scalers = {form: EtScaler(inputs, form) for form in get_args(TsebForm)}
    readings_by_hour = {
        hour: np.where(rows_at_hour(inputs, hour), surface, np.nan) for hour in settings.hours
    }
    for form, method in product(scalers, get_args(ScalingMethod)):
        suffix, is_primary = scaled_suffix(form, method), (form, method) == ("pm", settings.method)
        scaled_by_hour = {
            hour: scalers[form].scale(readings, method)
            for hour, readings in readings_by_hour.items()
        }
        default = (
            scalers[form].scale(surface, method)
            if default_hour is None
            else scaled_by_hour[default_hour]
        )
        _add_default_columns(results, suffix, default)
        if results.has_single_readings:
            for depth, values in default.whole_day.items():
                results.scores += filter(
                    None, [score_days(f"{depth}_{suffix}", values, daily, depth)]
                )
        # Only the primary column is explained, unless another has reasons of its own.
        if is_primary or core.REFERENCE_GAP <= default.flags.max() < core.SCALED:
            results.notes += _explain_empty_days(f"ET_{suffix}", default.flags)
        for hour, scaled in scaled_by_hour.items():
            _add_hour_columns(results, hour, form, method, scaled, daily)
            if is_primary and hour != default_hour and core.SCALED not in scaled.flags:
                results.notes += _explain_empty_days(
                    f"ET from {format_clock_time(hour)}", scaled.flags
                )
    results.scores_by_time.sort(key=lambda score: score.time)
    return results
