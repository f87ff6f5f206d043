"""What each sensor of a logger is exposed to, and the truth to judge the results by."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.site.file import Site
from interrow.variables import END, split_name
from interrow_hil.field.crop import STEP, Probe, grow
from interrow_hil.field.infrared import infrared_reading, leaves_in_view, leaving, mixed_glow
from interrow_hil.field.pivot.circle import Circle
from interrow_hil.field.pivot.machine import by_the_clock
from interrow_hil.field.weather import Weather, saturation, simulated_weather

_SUMMER_SOIL = 24.0
_LOOSE_PROBES = {"TS": "temperature", "SWC": "water", "PERMITTIVITY": "water", "G_PLATE": "plate"}


@dataclass(frozen=True)
class Signals:
    times: Floats  # Unix, every STEP seconds
    series: dict[str, Floats]  # by variable, and for the sensors in pits by column
    truth: dict[str, Floats]

    def name_for(self, column: str) -> str:
        """A column with no series of its own sees its variable's."""
        parts = split_name(column)
        return (
            column
            if column in self.series
            else parts[0]
            if parts and parts[0] in self.series
            else "AUX"
        )

    def true_intervals(self, interval: int, utc_offset: float) -> pd.DataFrame:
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
        return mixed_glow(leaves, truth["T_LEAF"], truth["T_SOIL"])

    in_view = leaves_in_view(truth["LAI"], site.radiometer.zenith)
    return {
        "SW_IN": weather.solar,
        "SW_OUT": 0.2 * weather.solar,
        "LW_IN": weather.sky,
        "LW_OUT": leaving(glow(1 - np.exp(-0.7 * truth["LAI"])), weather.sky),
        "TA": weather.air,
        "EA": weather.vapour,
        "RH": 100 * weather.vapour / saturation(weather.air),
        "PA": weather.pressure,
        "WS": weather.wind,
        "WD": np.unwrap(weather.direction, period=360),
        "P": np.cumsum(weather.rain),  # a running total, which gauges take differences of
        "T_CANOPY": infrared_reading(glow(in_view), weather.sky),
        "T_PANEL": weather.air + 0.006 * weather.solar,
        "BATTERY": 12.5 + 0.0013 * weather.solar,
        "AUX": 50 + weather.air,
    }


def step_times(start: int, seconds: int) -> Floats:
    return start // STEP * STEP + STEP * np.arange(seconds // STEP + 3, dtype=float)


def field_under(site: Site, times: Floats, weather: Weather, first_soil: float) -> Signals:
    """The field in this weather, from soil that is at `first_soil` [degC] throughout."""
    spacing, pits = site.canopy.row_spacing or 0.76, site.soil.pits
    positions = [spacing / 2 if pit.position is None else pit.position for pit in pits]
    probes = _probes(site)
    truth, readings = grow(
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
    weather = simulated_weather(times, site.site, seed)
    field = field_under(site, times, weather, _SUMMER_SOIL)
    if site.pivot:
        circle = Circle(site, times, weather, seed)
        orders = by_the_clock(circle.machine, site.site.utc_offset)
        field.series.update(circle.live(len(times), orders).series)
    return field
