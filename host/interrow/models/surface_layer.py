"""The air between one uniform surface and the weather sensors.

Net radiation less soil heat flux: the energy that H and LE share.
"""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.models import calorimetry, weather_radiation
from interrow_core.canopy import Canopy
from interrow_core.radiometry import black_body
from interrow_core.resistance import (
    Resistances,
    WindProfile,
    compute_resistances,
    compute_wind_profile,
)
from interrow_core.stability import VON_KARMAN, inverse_obukhov
from interrow_core.transpiration import Air, compute_air_properties

_MOST_PASSES = 60
_TOLERANCE = 0.002  # of the resistance, from one pass to the next


class SurfaceLayer:
    def __init__(self, inputs: Inputs, plants: Records[Canopy]) -> None:
        self._wind, wind_height, air_height = weather.wind_above_canopy(inputs, plants["height"])
        self._excess = inputs.site.models.excess_resistance
        self._profile, self.air = records(WindProfile, len(inputs)), records(Air, len(inputs))
        roughness, vapour = inputs.site.soil.roughness, weather.vapour_pressure(inputs)
        over_rows(compute_wind_profile, self._profile, plants, wind_height, air_height, roughness)
        over_rows(
            compute_air_properties,
            self.air,
            inputs.required("TA"),
            vapour,
            weather.pressure(inputs),
        )
        self._no_leaves = plants[:1].copy()
        self._no_leaves["lai"] = 0
        self.is_in_canopy = np.minimum(wind_height, air_height) <= np.maximum(
            plants["height"], roughness
        )

    def _resistance(self, rows: np.ndarray, stability: Floats) -> tuple[Floats, Floats]:
        """To heat, and the friction velocity."""
        found, wind = records(Resistances, len(rows)), self._wind[rows]
        over_rows(compute_resistances, found, self._profile[rows], self._no_leaves, wind, stability)
        resistance = found["air"] + self._excess / (VON_KARMAN * found["friction"])
        is_void = self.is_in_canopy[rows] | np.isnan(wind)
        return np.where(is_void, np.nan, resistance), found["friction"]

    def neutral_resistance(self) -> Floats:
        return self._resistance(np.arange(len(self.air)), np.zeros(len(self.air)))[0]

    def resistance(self, surface: Floats) -> Floats:
        """With the stability that the surface's own heat sets up. NaN if that never settles."""
        heat = self.air["heat_capacity"] * (surface - self.air["temperature"])
        settled, rows = np.full(len(heat), np.nan), np.flatnonzero(~np.isnan(heat))
        stability, last = np.zeros(len(rows)), np.zeros(len(rows))
        for _ in range(_MOST_PASSES):
            if not len(rows):
                break
            resistance, friction = self._resistance(rows, stability)
            goes_on = np.abs(resistance - last) > _TOLERANCE * resistance
            settled[rows[~goes_on]] = resistance[~goes_on]
            rows, last, friction = rows[goes_on], resistance[goes_on], friction[goes_on]
            stability = over_rows(inverse_obukhov, self.air[rows], friction, heat[rows] / last, 0)
        return settled

    def flags(self, result: Floats, others: Floats) -> "pd.Categorical[str]":
        """`others` is NaN wherever one of the method's own inputs is."""
        faults = {
            "sensors_in_canopy": self.is_in_canopy,
            "missing_input": np.isnan(
                others + self._wind + self.air["heat_capacity"] + self._profile["air_height"]
            ),
            "not_converged": np.isnan(result),
        }
        codes = np.select(list(faults.values()), [1, 2, 3])
        return pd.Categorical.from_codes(codes, pd.Index(["solved", *faults]))


def measured_soil_heat_flux(inputs: Inputs) -> Floats | None:
    """G0 from the pits, and the G column wherever that has no value."""
    if not inputs.site.soil.pits:
        return inputs.optional("G")
    inputs.used["G0"] = "G0"
    if "G0" in inputs.table:
        pits = inputs.column("G0")
    else:
        pits = calorimetry.compute(inputs.view())["G0"].to_numpy()
    column = inputs.optional("G") if np.isnan(pits).any() else None
    return pits if column is None else np.where(np.isnan(pits), column, pits)


def _modelled_net(inputs: Inputs, surface: Floats | None) -> Floats:
    albedo = weather_radiation.albedo(inputs)
    if surface is None:
        return weather_radiation.net_radiation(inputs, albedo)
    exchange = weather.sky_longwave(inputs) - over_rows(black_body, surface)
    longwave = inputs.site.radiometer.emissivity * exchange
    return np.asarray(weather_radiation.net_shortwave(inputs, albedo) + longwave)


def available_energy(inputs: Inputs, surface: Floats | None = None) -> Floats:
    """Each term is modelled only at a site that does not measure it."""
    if (net := inputs.optional("NETRAD")) is None:
        net = _modelled_net(inputs, surface)
    if (ground := measured_soil_heat_flux(inputs)) is None:
        ground = (
            inputs.site.models.soil_heat_ratio * weather_radiation.bare_soil_fraction(inputs) * net
        )
    return net - ground
