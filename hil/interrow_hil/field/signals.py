"""The simulated field as sensors see it, and the true fluxes that results are judged by.

`simulate_field` makes the weather, runs the crop and soil under it, and adds a pivot if the site
has one.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.site.file import Site
from interrow.variables import END, split_column_name
from interrow_hil.field.crop import STEP_SECONDS, Probe, simulate_crop
from interrow_hil.field.infrared import (
    brightness_temperature,
    canopy_view_fraction,
    mixed_emission,
    outgoing_longwave,
)
from interrow_hil.field.pivot.lateral import afternoon_controller
from interrow_hil.field.pivot.pivot_field import PivotField
from interrow_hil.field.variables import (
    DERIVED_VARIABLES,
    PLACEHOLDER_SERIES,
    PLACEHOLDER_VARIABLES,
)
from interrow_hil.field.weather import Weather, saturation_pressure, simulate_weather

_SUMMER_SOIL_TEMPERATURE = 24.0  # degC
# The kind of probe for each soil variable, where a sensor belongs to no pit.
_DEFAULT_PROBES = {"TS": "temperature", "SWC": "water", "PERMITTIVITY": "water", "G_PLATE": "plate"}


def variable_name(column: str) -> str:
    """Return the variable that a column holds, such as TS for TS_1_2_1.

    A name that begins with no known variable is returned whole.
    """
    parts = split_column_name(column)
    return parts[0] if parts else column


@dataclass(frozen=True)
class Signals:
    """The series that sensors are exposed to, and the field's true fluxes and temperatures."""

    times: Floats  # Unix time, every STEP_SECONDS
    series: dict[str, Floats]  # by variable, and for the sensors in pits by column
    truth: dict[str, Floats]
    aux_is_placeholder: bool = True  # False once a replayed file or a pivot supplies AUX

    def has_series(self, column: str) -> bool:
        """Return whether a sensor that logs this column has a series to read."""
        variable = variable_name(column)
        return column in self.series or variable in self.series or variable in PLACEHOLDER_VARIABLES

    def series_name(self, column: str) -> str:
        """Return the name of the series that a sensor logging this column reads.

        This is the column's own series, or else its variable's. Only a variable in
        `PLACEHOLDER_VARIABLES` falls back on the placeholder series. Any other raises InputError.
        """
        variable = variable_name(column)
        if not self.has_series(column):
            raise InputError(
                f"The simulated field does not model {variable}. Add a formula for it to "
                "DERIVED_VARIABLES in hil/interrow_hil/field/variables.py."
            )
        return next(
            (name for name in (column, variable) if name in self.series), PLACEHOLDER_SERIES
        )

    def is_placeholder(self, column: str) -> bool:
        """Return whether a sensor that logs this column reads made-up values."""
        if self.series_name(column) != PLACEHOLDER_SERIES:
            return False
        return self.aux_is_placeholder or variable_name(column) != PLACEHOLDER_SERIES

    def interval_truth(self, interval: int, utc_offset: float) -> pd.DataFrame:
        """Return the truth as means over intervals of `interval` seconds, indexed by local end
        time.
        """
        ends = np.ceil(self.times[1:] / interval) * interval + utc_offset * 3600
        index = pd.DatetimeIndex(ends.astype("datetime64[s]"), name=END).as_unit("us")
        steps = pd.DataFrame({name: values[1:] for name, values in self.truth.items()}, index)
        return steps.groupby(level=0).mean()


def _soil_probes(site: Site) -> dict[str, Probe]:
    """Return a probe for each column of the site's pits, and a default one for each variable."""
    probes = {name: Probe(kind, 0, 0.05) for name, kind in _DEFAULT_PROBES.items()}
    for strip, pit in enumerate(site.soil.pits):
        probes[pit.plate] = Probe("plate", strip, pit.layers[-1].bottom)
        for layer, thickness in zip(pit.layers, pit.thicknesses, strict=True):
            probes[layer.temperature] = Probe("temperature", strip, layer.bottom - thickness / 2)
            probes[layer.water] = Probe("water", strip, layer.bottom - thickness / 2)
    return probes


def _above_ground_series(
    site: Site, weather: Weather, truth: dict[str, Floats]
) -> dict[str, Floats]:
    def emission(leaf_fraction: Floats) -> Floats:
        return mixed_emission(leaf_fraction, truth["T_LEAF"], truth["T_SOIL"])

    leaves_in_view = canopy_view_fraction(truth["LAI"], site.radiometer.zenith)
    return {
        "SW_IN": weather.solar,
        "SW_OUT": 0.2 * weather.solar,
        "LW_IN": weather.sky_longwave,
        "LW_OUT": outgoing_longwave(
            emission(1 - np.exp(-0.7 * truth["LAI"])), weather.sky_longwave
        ),
        "TA": weather.air_temperature,
        "EA": weather.vapour_pressure,
        "RH": 100 * weather.vapour_pressure / saturation_pressure(weather.air_temperature),
        "PA": weather.pressure,
        "WS": weather.wind,
        "WD": np.unwrap(weather.wind_direction, period=360),
        "P": np.cumsum(weather.rain),  # a running total, which gauges take differences of
        "T_CANOPY": brightness_temperature(emission(leaves_in_view), weather.sky_longwave),
    }


def step_times(start: int, seconds: int) -> Floats:
    """Return the Unix times of the steps that cover `seconds` from `start`, with a few to spare."""
    steps = np.arange(seconds // STEP_SECONDS + 3, dtype=float)
    return start // STEP_SECONDS * STEP_SECONDS + STEP_SECONDS * steps


def simulate_from_weather(
    site: Site, times: Floats, weather: Weather, initial_soil_temperature: float
) -> Signals:
    """Simulate the field in this weather, from soil at one initial temperature [degC]."""
    spacing, pits = site.canopy.row_spacing or 0.76, site.soil.pits
    positions = [spacing / 2 if pit.position is None else pit.position for pit in pits]
    probes = _soil_probes(site)
    truth, readings = simulate_crop(
        site,
        weather,
        times,
        np.array(positions or [spacing / 2]),
        list(probes.values()),
        initial_soil_temperature,
    )
    above_ground = _above_ground_series(site, weather, truth)
    below_ground = dict(zip(probes, readings.T, strict=True))
    derived = {
        name: derive(above_ground | below_ground) for name, derive in DERIVED_VARIABLES.items()
    }
    series = above_ground | derived | below_ground
    truth["LE"] = truth["LE_CANOPY"] + truth["LE_SOIL"]
    truth["H"] = truth["NETRAD"] - truth["G"] - truth["LE"]
    return Signals(times, series, truth)


def simulate_field(site: Site, start: int, seconds: int, seed: int) -> Signals:
    """Simulate a site's field for `seconds` from the Unix time `start`, in seeded weather."""
    times = step_times(start, seconds)
    weather = simulate_weather(times, site.site, seed)
    signals = simulate_from_weather(site, times, weather, _SUMMER_SOIL_TEMPERATURE)
    if site.pivot:
        pivot_field = PivotField(site, times, weather, seed)
        controller = afternoon_controller(pivot_field.lateral, site.site.utc_offset)
        pivot_series = pivot_field.advance(len(times), controller).series
        signals.series.update(pivot_series)
        signals = replace(signals, aux_is_placeholder=PLACEHOLDER_SERIES not in pivot_series)
    return signals
