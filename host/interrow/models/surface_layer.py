"""The aerodynamic resistance and available energy of a single uniform surface.

The one-source, recursive, dry reference and Bowen ratio methods share these.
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

_MAX_ITERATIONS = 60
_TOLERANCE = 0.002  # The relative change in resistance at which iteration stops.


class SurfaceLayer:
    """The air between a uniform surface and the weather sensors, in each row of a table.

    `air` holds the core's `Air` records, and `is_in_canopy` marks the rows in which the sensors are
    not above the canopy.
    """

    def __init__(self, inputs: Inputs, plants: Records[Canopy]) -> None:
        self._wind, wind_height, air_height = weather.wind_above_canopy(inputs, plants["height"])
        self._excess_resistance = inputs.site.models.excess_resistance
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
        """Return the resistance to heat [s m-1] and the friction velocity [m s-1] in some rows.

        `stability` is the inverse of the Obukhov length [m-1].
        """
        resistances, wind = records(Resistances, len(rows)), self._wind[rows]
        over_rows(
            compute_resistances, resistances, self._profile[rows], self._no_leaves, wind, stability
        )
        resistance = resistances["air"] + self._excess_resistance / (
            VON_KARMAN * resistances["friction"]
        )
        is_invalid = self.is_in_canopy[rows] | np.isnan(wind)
        return np.where(is_invalid, np.nan, resistance), resistances["friction"]

    def neutral_resistance(self) -> Floats:
        """Return the resistance to heat [s m-1] in neutral air."""
        return self._resistance(np.arange(len(self.air)), np.zeros(len(self.air)))[0]

    def resistance(self, surface: Floats) -> Floats:
        """Return the resistance to heat [s m-1] over a surface at this temperature [degC].

        It is iterated with the stability that the surface's sensible heat causes, and is NaN where
        that does not converge.
        """
        heat = self.air["heat_capacity"] * (surface - self.air["temperature"])
        converged, rows = np.full(len(heat), np.nan), np.flatnonzero(~np.isnan(heat))
        stability, previous = np.zeros(len(rows)), np.zeros(len(rows))
        for _ in range(_MAX_ITERATIONS):
            if not len(rows):
                break
            resistance, friction = self._resistance(rows, stability)
            is_changing = np.abs(resistance - previous) > _TOLERANCE * resistance
            converged[rows[~is_changing]] = resistance[~is_changing]
            rows = rows[is_changing]
            previous = resistance[is_changing]
            friction = friction[is_changing]
            stability = over_rows(
                inverse_obukhov, self.air[rows], friction, heat[rows] / previous, 0
            )
        return converged

    def flags(self, result: Floats, other_inputs: Floats) -> "pd.Categorical[str]":
        """Return "solved" for each row, or the reason that its result is NaN.

        `other_inputs` must be NaN wherever one of the calling method's own inputs is missing.
        """
        faults = {
            "sensors_in_canopy": self.is_in_canopy,
            "missing_input": np.isnan(
                other_inputs + self._wind + self.air["heat_capacity"] + self._profile["air_height"]
            ),
            "not_converged": np.isnan(result),
        }
        codes = np.select(list(faults.values()), [1, 2, 3])
        return pd.Categorical.from_codes(codes, pd.Index(["solved", *faults]))


def measured_soil_heat_flux(inputs: Inputs) -> Floats | None:
    """Return the soil heat flux [W m-2] from the pits, or from the G column where they have none.

    Return None if the site has neither.
    """
    if not inputs.site.soil.pits:
        return inputs.optional("G")
    inputs.used["G0"] = "G0"
    if "G0" in inputs.table:
        pit_flux = inputs.column("G0")
    else:
        pit_flux = calorimetry.compute(inputs.view())["G0"].to_numpy()
    column_flux = inputs.optional("G") if np.isnan(pit_flux).any() else None
    return pit_flux if column_flux is None else np.where(np.isnan(pit_flux), column_flux, pit_flux)


def _modelled_net_radiation(inputs: Inputs, surface: Floats | None) -> Floats:
    """Return net radiation [W m-2], using the surface temperature [degC] if it is given."""
    albedo = weather_radiation.albedo(inputs)
    if surface is None:
        return weather_radiation.net_radiation(inputs, albedo)
    exchange = weather.sky_longwave(inputs) - over_rows(black_body, surface)
    longwave = inputs.site.radiometer.emissivity * exchange
    return np.asarray(weather_radiation.net_shortwave(inputs, albedo) + longwave)


def available_energy(inputs: Inputs, surface: Floats | None = None) -> Floats:
    """Return net radiation minus soil heat flux [W m-2], which is the energy for H and LE.

    Each term is modelled only if the site does not measure it. Modelled net radiation uses the
    `surface` temperature [degC] if that is given.
    """
    if (net := inputs.optional("NETRAD")) is None:
        net = _modelled_net_radiation(inputs, surface)
    if (ground := measured_soil_heat_flux(inputs)) is None:
        ground = (
            inputs.site.models.soil_heat_ratio * weather_radiation.bare_soil_fraction(inputs) * net
        )
    return net - ground
