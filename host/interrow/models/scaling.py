"""Daily water use from one reading a day, by reference ET or by scaled temperature.

Which readings a run scales, the columns that it names, and what scaling costs in accuracy.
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
from interrow.inputs import surface as readings
from interrow.inputs.daily import DEPTH_BY_FLUX, DayGroups, flux_to_depth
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

_GRASS_HEIGHT = 0.12  # m; the baseline over bare soil is that of the reference crop


class ScaledEt(NamedTuple):
    whole_day: dict[str, Floats]  # ET, EVAP and TRANSP for each day, in mm
    daytime: dict[str, Floats]
    flags: Flags  # for each day
    surface_temperature: Floats | None = None  # the scaled temperature, for each row


def _day_flags(days: DayGroups, flags: Flags) -> Flags:
    """That of the reading which passed the most tests."""
    best = np.full(len(days.dates), core.NO_READING)
    np.maximum.at(best, days.day_of_row, flags)
    return best


def _usable_mean(days: DayGroups, values: Floats, flags: Flags) -> Floats:
    return days.mean(np.where(flags == core.SCALED, values, np.nan))


def scale_temperature(
    days: DayGroups, surface: Floats, flags: Flags, reference: Floats
) -> tuple[Floats, Flags]:
    """The curve through each day's readings that are flagged SCALED, and their flags after it.

    Several readings in a day count as one, at their mean and the mean of their references.
    """
    low, high = days.minimum(reference)[days.day_of_row], days.maximum(reference)[days.day_of_row]
    judged = over_rows(core.classify_rise, surface, reference, low, high)
    flags = np.where(flags == core.SCALED, judged, flags)
    reading, then = (_usable_mean(days, it, flags)[days.day_of_row] for it in (surface, reference))
    return over_rows(core.scaled_temperature, reading, then, reference, low), flags


class EtScaler:
    """One form of TSEB under a table's weather. Its methods see only the readings given them."""

    def __init__(self, inputs: Inputs, form: TsebForm) -> None:
        self._inputs, self._form = inputs, form
        self._days = DayGroups(inputs)
        self._stationary = readings.stationary_irt_temperature(inputs)
        self._grass = weather.reference_weather(inputs)
        self._grass_energy = over_rows(reference_available_energy, self._grass, False)

    def scale(self, surface: Floats, method: ScalingMethod) -> ScaledEt:
        """`surface` is radiometric temperature, and NaN in each interval without a reading."""
        flags = np.where(np.isnan(surface), core.NO_READING, self._fitness)
        by = self._by_reference_et if method == "eto" else self._by_temperature
        return by(surface, flags)

    @cached_property
    def _air(self) -> Records[Air]:
        air, grass = records(Air, len(self._inputs)), self._grass
        pressure = weather.pressure(self._inputs)
        over_rows(compute_air_properties, air, grass["t_min"], grass["vapour"], pressure)
        return air

    @cached_property
    def _demand(self) -> Floats:
        """This form's reference ET in each interval."""
        if self._form == "pm":
            return over_rows(reference_et, self._grass, self._inputs.site.site.elevation, False)
        seconds = self._inputs.seconds
        return over_rows(core.priestley_taylor_reference, self._air, self._grass_energy, seconds)

    @cached_property
    def _fitness(self) -> Flags:
        """What would become of a reading in each interval."""
        sun, rate = self._inputs.sun, self._demand * HOUR_SECONDS / self._inputs.seconds
        daily = self._days.complete_sum(self._demand)[self._days.day_of_row]
        return over_rows(
            core.classify_reading, sun["elevation"], sun["noon_elevation"], rate, daily
        )

    def _baseline(self, energy: Floats) -> Floats:
        height = canopy.optional_size(self._inputs, "CANOPY_HEIGHT")
        height = np.maximum(np.zeros(len(energy)) if height is None else height, _GRASS_HEIGHT)
        wind, wind_height, _ = weather.wind_above_canopy(self._inputs, height)
        r_air = over_rows(stress.thom_oliver_resistance, wind, wind_height, height)
        if self._form == "pm":
            return over_rows(stress.well_watered_baseline, self._air, energy, r_air)
        return over_rows(stress.baseline_priestley_taylor, self._air, energy, r_air)

    def _balance(self, surface: Floats) -> pd.DataFrame:
        fluxes = tseb.compute(readings.with_surface_temperature(self._inputs, surface), self._form)
        return fluxes.rename(columns=lambda name: name.removesuffix(f"_TSEB_{self._form.upper()}"))

    def _depths(self, surface: Floats) -> dict[str, Floats]:
        fluxes = self._balance(surface)
        return {
            name: flux_to_depth(self._inputs, fluxes[flux]) for flux, name in DEPTH_BY_FLUX.items()
        }

    def _daytime_total(self, depths: Floats) -> Floats:
        return self._days.complete_sum(depths * (self._inputs.sun["elevation"] > 0))

    def _by_reference_et(self, surface: Floats, flags: Flags) -> ScaledEt:
        days, depths = self._days, self._depths(surface)
        flags = np.where((flags == core.SCALED) & np.isnan(depths["ET"]), core.NO_BALANCE, flags)
        then = _usable_mean(days, self._demand, flags)
        seen = {name: _usable_mean(days, it, flags) for name, it in depths.items()}
        whole_day, daytime = (
            {name: over_rows(core.scaled_depth, it, then, span) for name, it in seen.items()}
            for span in (days.complete_sum(self._demand), self._daytime_total(self._demand))
        )
        return ScaledEt(whole_day, daytime, _day_flags(days, flags))

    def _by_temperature(self, surface: Floats, flags: Flags) -> ScaledEt:
        days, reference = self._days, self._stationary
        if reference is None:
            # The second iteration: the field's own available energy takes the place of the grass's.
            first = self._baseline(self._grass_energy)
            fluxes = self._balance(scale_temperature(days, surface, flags, first)[0])
            energy = (fluxes["NETRAD"] - fluxes["G"]).to_numpy()
            reference = np.where(np.isnan(energy), first, self._baseline(energy))
        curve, flags = scale_temperature(days, surface, flags, reference)
        depths = self._depths(curve)
        whole_day = {name: days.complete_sum(it) for name, it in depths.items()}
        daytime = {name: self._daytime_total(it) for name, it in depths.items()}
        flags = _day_flags(days, flags)
        flags[(flags == core.SCALED) & np.isnan(whole_day["ET"])] = core.NO_BALANCE
        return ScaledEt(whole_day, daytime, flags, curve)


# Each day's flag, and the reason that it gives for an empty day.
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


class ScalingScore(NamedTuple):
    """Daily ET from the reading at one time of day."""

    time: str
    form: TsebForm
    method: str
    against_sum: Score | None  # of the same form, run on every reading
    against_measured: Score | None


@dataclass
class ScalingResults:
    is_sparse: bool = False  # the site has no other readings, so these columns are its answer
    default_time: str | None = None  # of the chosen hour that the plain columns stand for
    daily: dict[str, Any] = field(default_factory=dict)
    intervals: dict[str, Floats] = field(default_factory=dict)
    scores_by_time: list[ScalingScore] = field(default_factory=list)
    scores: list[Score] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def scaled_suffix(form: TsebForm, method: ScalingMethod) -> str:
    return f"TSEB_{form.upper()}_BY_{method.upper()}"


def _named(flags: np.ndarray) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(flags, pd.Index([name for name, _ in DAY_FLAGS.values()]))


def _explain_empty_days(column: str, flags: np.ndarray) -> list[str]:
    lost = Counter(flags[flags != core.SCALED].tolist())
    reasons = ", ".join(f"{DAY_FLAGS[flag][1]} ({count:,})" for flag, count in lost.most_common())
    empty = f"{column} is empty on {lost.total():,} of {format_count(len(flags), 'day')}"
    return [f"{empty}: {reasons}."] if lost else []


def _nearest_noon(inputs: Inputs, hours: list[float]) -> float:
    angles = np.abs(inputs.sun["hour_angle"])

    def distance(hour: float) -> float:
        rows = readings.rows_at_hour(inputs, hour)
        return float(angles[rows].mean()) if rows.any() else np.inf

    return min(hours, key=distance)


def _add_plain(found: ScalingResults, name: str, scaled: ScaledEt) -> None:
    found.daily |= {f"{depth}_{name}": it for depth, it in scaled.whole_day.items()}
    found.daily |= {f"{depth}_{name}_DAYTIME": it for depth, it in scaled.daytime.items()}
    found.daily[f"FLAG_{name}"] = _named(scaled.flags)
    if scaled.surface_temperature is not None:
        found.intervals[f"T_SURFACE_{name}"] = scaled.surface_temperature


def _add_trial(
    found: ScalingResults,
    hour: float,
    form: TsebForm,
    method: ScalingMethod,
    scaled: ScaledEt,
    daily: pd.DataFrame,
) -> None:
    time, depths = format_clock_time(hour), scaled.whole_day["ET"]
    name = f"{scaled_suffix(form, method)}_AT_{time.replace(':', '')}"
    found.daily |= {f"ET_{name}": depths, f"FLAG_{name}": _named(scaled.flags)}
    summed, measured = (
        score_days(f"ET_{name}", depths, daily, truth)
        for truth in (f"ET_TSEB_{form.upper()}", "ET")
    )
    found.scores_by_time.append(
        ScalingScore(time, form, SCALING_METHOD_TITLES[method], summed, measured)
    )
    found.scores += filter(None, (summed, measured))


def compute(inputs: Inputs, daily: pd.DataFrame) -> ScalingResults:
    """`daily` holds the sums to score against, and is used for nothing else."""
    settings, surface = inputs.site.scaling, readings.radiometric_temperature(inputs)
    found = ScalingResults(readings.has_sparse_readings(inputs))
    if not (found.is_sparse or settings.hours):
        raise UnmetNeedError(
            "The surface is read all day. To try one reading a day, give hours under [scaling]."
        )
    plain_hour = None if found.is_sparse else _nearest_noon(inputs, settings.hours)
    if plain_hour is None:
        found.notes.append(
            f"{inputs.find_column(weather.surface_source(inputs))} is read only once or a few times a "
            f"day, so daily ET is scaled from those readings by {SCALING_METHOD_TITLES[settings.method]}."
        )
    else:
        found.default_time = format_clock_time(plain_hour)
    scalers = {form: EtScaler(inputs, form) for form in get_args(TsebForm)}
    chosen = {
        it: np.where(readings.rows_at_hour(inputs, it), surface, np.nan) for it in settings.hours
    }
    for form, method in product(scalers, get_args(ScalingMethod)):
        name, leads = scaled_suffix(form, method), (form, method) == ("pm", settings.method)
        trials = {hour: scalers[form].scale(it, method) for hour, it in chosen.items()}
        plain = scalers[form].scale(surface, method) if plain_hour is None else trials[plain_hour]
        _add_plain(found, name, plain)
        if found.is_sparse:
            for depth, values in plain.whole_day.items():
                found.scores += filter(None, [score_days(f"{depth}_{name}", values, daily, depth)])
        # The other columns share most of its reasons, and have flags for the rest.
        if leads or core.REFERENCE_GAP <= plain.flags.max() < core.SCALED:
            found.notes += _explain_empty_days(f"ET_{name}", plain.flags)
        for hour, scaled in trials.items():
            _add_trial(found, hour, form, method, scaled, daily)
            if leads and hour != plain_hour and core.SCALED not in scaled.flags:
                found.notes += _explain_empty_days(
                    f"ET from {format_clock_time(hour)}", scaled.flags
                )
    found.scores_by_time.sort(key=lambda trial: trial.time)
    return found
