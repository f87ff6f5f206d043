"""What each sensor of a logger is exposed to, and the truth to judge the results by."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from interrow.compiled import Floats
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
from interrow_hil.field.weather import Weather, saturation_pressure, simulate_weather

_SUMMER_SOIL = 24.0
_LOOSE_PROBES = {"TS": "temperature", "SWC": "water", "PERMITTIVITY": "water", "G_PLATE": "plate"}


@dataclass(frozen=True)
class Signals:
    times: Floats  # Unix, every STEP seconds
    series: dict[str, Floats]  # by variable, and for the sensors in pits by column
    truth: dict[str, Floats]

    def series_name(self, column: str) -> str:
        """A column with no series of its own sees its variable's."""
        parts = split_column_name(column)
        return (
            column
            if column in self.series
            else parts[0]
            if parts and parts[0] in self.series
            else "AUX"
        )

    def interval_truth(self, interval: int, utc_offset: float) -> pd.DataFrame:
        """The truth as means over a logger's intervals, indexed as a table is."""
        ends = np.ceil(self.times[1:] / interval) * interval + utc_offset * 3600
        index = pd.DatetimeIndex(ends.astype("datetime64[s]"), name=END).as_unit("us")
        steps = pd.DataFrame({name: values[1:] for name, values in self.truth.items()}, index)
        return steps.groupby(level=0).mean()


def _probes(site: Site) -> dict[str, Probe]:
    probes = {name: Probe(kind, 0, 0.05) for name, kind in _LOOSE_PROBES.items()}
    for strip, pit in enumerate(site.soil.pits):
        probes[pit.plate] = Probe("plate", strip, pit.layers[-1].bottom)
        for layer, thickness in zip(pit.layers, pit.thicknesses, strict=True):
            probes[layer.temperature] = Probe("temperature", strip, layer.bottom - thickness / 2)
            probes[layer.water] = Probe("water", strip, layer.bottom - thickness / 2)
    return probes


def _above_ground(site: Site, weather: Weather, truth: dict[str, Floats]) -> dict[str, Floats]:
    def glow(leaves: Floats) -> Floats:
        return mixed_emission(leaves, truth["T_LEAF"], truth["T_SOIL"])

    in_view = canopy_view_fraction(truth["LAI"], site.radiometer.zenith)
    return {
        "SW_IN": weather.solar,
        "SW_OUT": 0.2 * weather.solar,
        "LW_IN": weather.sky_longwave,
        "LW_OUT": outgoing_longwave(glow(1 - np.exp(-0.7 * truth["LAI"])), weather.sky_longwave),
        "TA": weather.air_temperature,
        "EA": weather.vapour_pressure,
        "RH": 100 * weather.vapour_pressure / saturation_pressure(weather.air_temperature),
        "PA": weather.pressure,
        "WS": weather.wind,
        "WD": np.unwrap(weather.wind_direction, period=360),
        "P": np.cumsum(weather.rain),  # a running total, which gauges take differences of
        "T_CANOPY": brightness_temperature(glow(in_view), weather.sky_longwave),
        "T_PANEL": weather.air_temperature + 0.006 * weather.solar,
        "BATTERY": 12.5 + 0.0013 * weather.solar,
        "AUX": 50 + weather.air_temperature,
    }


def step_times(start: int, seconds: int) -> Floats:
    return start // STEP_SECONDS * STEP_SECONDS + STEP_SECONDS * np.arange(
        seconds // STEP_SECONDS + 3, dtype=float
    )


def simulate_from_weather(
    site: Site, times: Floats, weather: Weather, first_soil: float
) -> Signals:
    """The field in this weather, from soil that is at `first_soil` [degC] throughout."""
    spacing, pits = site.canopy.row_spacing or 0.76, site.soil.pits
    positions = [spacing / 2 if pit.position is None else pit.position for pit in pits]
    probes = _probes(site)
    truth, readings = simulate_crop(
        site,
        weather,
        times,
        np.array(positions or [spacing / 2]),
        list(probes.values()),
        first_soil,
    )
    series = _above_ground(site, weather, truth) | dict(zip(probes, readings.T, strict=True))
    truth["LE"] = truth["LE_CANOPY"] + truth["LE_SOIL"]
    truth["H"] = truth["NETRAD"] - truth["G"] - truth["LE"]
    return Signals(times, series, truth)


def simulate_field(site: Site, start: int, seconds: int, seed: int) -> Signals:
    times = step_times(start, seconds)
    weather = simulate_weather(times, site.site, seed)
    field = simulate_from_weather(site, times, weather, _SUMMER_SOIL)
    if site.pivot:
        circle = PivotField(site, times, weather, seed)
        orders = afternoon_controller(circle.lateral, site.site.utc_offset)
        field.series.update(circle.advance(len(times), orders).series)
    return field
