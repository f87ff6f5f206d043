"""The simulated crop: a big leaf over strips of soil, with a root zone that dries and is irrigated.

`compute_exposure` works out what depends only on the weather and the canopy's size. `simulate_crop`
then steps the energy and water balances, and reads the probes in the soil.
"""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow.inputs.canopy import interpolate_site_values
from interrow.site.file import Site
from interrow_hil.field.soil import CENTRE_DEPTHS, SoilColumns
from interrow_hil.field.weather import Weather, black_body_emission, saturation_pressure

STEP_SECONDS = 60
AIR_HEAT_CAPACITY = 1030.0  # J m-3 K-1
LATENT_HEAT = 2.44e6  # J kg-1
PSYCHROMETRIC = 0.059  # kPa K-1
_ROOT_CAPACITY = 90.0  # mm that roots can take
EVAPORABLE_WATER = 12.0  # mm that can evaporate
_IRRIGATION_DEPTH = 30.0  # mm
_IRRIGATE_BELOW = 0.3  # of the root zone's capacity
_SPIN_UP_DAYS = 2
_STEPS_PER_SOIL_UPDATE = 15  # soil properties change slowly
_MIN_IRRIGATION_TEMPERATURE = 2.0  # degC of air, below which nobody irrigates
_MIN_WIND = 0.8  # m s-1: buoyancy stirs still air about as much as this wind
_MAX_SOIL_CONDUCTANCE = 0.03  # m s-1; with more, the surface overshoots in a gale
_SURFACE_WEIGHT = np.exp(-CENTRE_DEPTHS / 0.06)
_TRUTH_NAMES = ("LE_CANOPY", "LE_SOIL", "NETRAD", "G", "IRRIGATION", "T_LEAF")


class Probe(NamedTuple):
    """A sensor in the soil, at a depth [m] under one strip."""

    kind: str  # "temperature", "water" or "plate"
    strip: int
    depth: float


def _sunlit_fraction(
    site: Site, weather: Weather, positions: Floats, lai: Floats, height: Floats
) -> Floats:
    """Return the fraction of sunlight that reaches each strip, under the row's moving shadow."""
    spacing = site.canopy.row_spacing or 0.76
    azimuth = np.radians(site.canopy.row_azimuth)
    sine = np.maximum(weather.sun_sine, 0.1)
    across = (weather.sun_east * np.cos(azimuth) - weather.sun_north * np.sin(azimuth)) / sine
    phase = 2 * np.pi * (positions + (across * height / 2)[:, None]) / spacing
    return np.asarray(
        np.exp(-(0.42 * lai / sine)[:, None] * (1 + 0.5 * sine[:, None] * np.cos(phase)))
    )


class Exposure(NamedTuple):
    """What the weather and the canopy's size set at each step, whatever water the soil holds.

    Conductances are in m s-1, and absorbed shortwave radiation in W m-2.
    """

    lai: Floats
    gap_fraction: Floats  # the share of the sky that the soil sees
    air_conductance: Floats
    soil_conductance: Floats
    stomatal_conductance: Floats  # if well watered
    leaf_shortwave: Floats
    soil_shortwave: Floats  # a column for each strip


def _local_times(site: Site, times: Floats) -> np.ndarray:
    return (times + site.site.utc_offset * 3600).astype("datetime64[s]")


def compute_exposure(site: Site, weather: Weather, times: Floats, positions: Floats) -> Exposure:
    """Return the exposure at each of `times`, for soil strips at `positions` [m] across the row."""
    lai, height = (
        interpolate_site_values(site.canopy, key, _local_times(site, times))
        for key in ("lai", "height")
    )
    lai = np.full(len(times), 2.0) if lai is None else np.maximum(lai, 0.02)
    height = np.full(len(times), 0.6) if height is None else np.clip(height, 0.05, 2)
    light = np.maximum(weather.solar, 0)  # a real pyranometer reads below 0 at night
    sunlit = _sunlit_fraction(site, weather, positions, lai, height)
    gap_fraction = np.exp(-0.7 * lai)
    air_conductance = 0.004 + 0.014 * np.sqrt(height) * np.maximum(weather.wind, _MIN_WIND)
    return Exposure(
        lai,
        gap_fraction,
        air_conductance,
        soil_conductance=np.minimum(
            0.004 + 0.25 * air_conductance * gap_fraction, _MAX_SOIL_CONDUCTANCE
        ),
        stomatal_conductance=lai * (0.0005 + 0.011 * light / (light + 250)),
        leaf_shortwave=0.8 * light * (1 - sunlit.mean(axis=1)),
        soil_shortwave=0.8 * light[:, None] * sunlit,
    )


class _CropModel:
    """The state of the leaf, the soil and their water.

    It steps in plain floats, which on so few strips are several times quicker than arrays.
    """

    def __init__(
        self,
        site: Site,
        weather: Weather,
        times: Floats,
        positions: Floats,
        initial_soil_temperature: float,
    ) -> None:
        self.lai, *exposure = compute_exposure(site, weather, times, positions)
        hour = _local_times(site, times).astype("int64") % 86400 // 3600
        may_water = (hour == 21) & (weather.air_temperature > _MIN_IRRIGATION_TEMPERATURE)
        self.forcing = np.column_stack(
            [
                weather.air_temperature,
                weather.vapour_pressure,
                weather.sky_longwave,
                weather.rain,
                may_water,
                *exposure,
            ]
        )
        self.soil = SoilColumns(
            len(positions), site.soil.bulk_density or 1.35, initial_soil_temperature, STEP_SECONDS
        )
        self.root_water = 0.46  # This and the next are fractions of capacity.
        self.surface_water = 0.35
        self.t_leaf = float(weather.air_temperature[0])
        self.pending_irrigation = 0.0  # mm

    def water_content(self) -> Floats:
        """Return the water content [m3 m-3] of each cell of soil."""
        return np.asarray(
            0.10
            + 0.22 * (self.root_water + _SURFACE_WEIGHT * (self.surface_water - self.root_water))
        )

    def step(self, forcing: list[float]) -> tuple[float, ...]:
        """Advance by one row of the forcing, and return the values of `_TRUTH_NAMES`."""
        (
            air,
            vapour,
            sky,
            rain,
            may_water,
            gap_fraction,
            air_conductance,
            soil_conductance,
            stomatal_conductance,
            leaf_shortwave,
            *soil_shortwaves,
        ) = forcing
        surfaces = self.soil.temperature[0].tolist()
        strips = len(surfaces)
        soil_emissions = [black_body_emission(surface) for surface in surfaces]

        stomatal_conductance *= min(1.0, (self.root_water / 0.5) ** 2 + 0.01)
        latent_per_kpa = (
            AIR_HEAT_CAPACITY / PSYCHROMETRIC / (1 / air_conductance + 1 / stomatal_conductance)
        )
        leaf_longwave = sky + sum(soil_emissions) / strips
        for _ in range(2):  # Newton's method on the leaf's balance, from the last step's answer
            leaf_emission = black_body_emission(self.t_leaf)
            leaf_net = leaf_shortwave + (1 - gap_fraction) * (leaf_longwave - 2 * leaf_emission)
            saturation = saturation_pressure(self.t_leaf)
            transpiration = latent_per_kpa * (saturation - vapour)
            imbalance = (
                leaf_net - AIR_HEAT_CAPACITY * air_conductance * (self.t_leaf - air) - transpiration
            )
            self.t_leaf += imbalance / (
                AIR_HEAT_CAPACITY * air_conductance
                + latent_per_kpa * saturation * 0.06
                + 12 * (1 - gap_fraction)
            )

        soil_longwave = gap_fraction * sky + (1 - gap_fraction) * leaf_emission
        latent_per_kpa = (
            AIR_HEAT_CAPACITY
            / PSYCHROMETRIC
            / (1 / soil_conductance + 2500 * (1 - self.surface_water) ** 2)
        )
        latent_per_kpa *= min(1.0, 5 * self.surface_water)
        net, evaporation, ground = leaf_net, 0.0, []
        for surface, emission, shortwave in zip(
            surfaces, soil_emissions, soil_shortwaves, strict=True
        ):
            soil_net, latent = (
                shortwave + soil_longwave - emission,
                latent_per_kpa * (saturation_pressure(surface) - vapour),
            )
            ground.append(
                soil_net - AIR_HEAT_CAPACITY * soil_conductance * (surface - air) - latent
            )
            net += soil_net / strips
            evaporation += latent / strips
        self.soil.advance(ground)

        if self.root_water < _IRRIGATE_BELOW and may_water and not self.pending_irrigation:
            self.pending_irrigation = _IRRIGATION_DEPTH
        irrigation = min(self.pending_irrigation, 10 * STEP_SECONDS / 3600)
        self.pending_irrigation -= irrigation
        gain = irrigation + rain - evaporation * STEP_SECONDS / LATENT_HEAT
        transpired = transpiration * STEP_SECONDS / LATENT_HEAT
        self.surface_water = min(1.0, max(0.0, self.surface_water + gain / EVAPORABLE_WATER))
        self.root_water = min(1.0, max(0.0, self.root_water + (gain - transpired) / _ROOT_CAPACITY))
        return transpiration, evaporation, net, sum(ground) / strips, irrigation, self.t_leaf

    def spin_up(self) -> None:
        """Repeat the first day, so that the soil starts with a daily temperature wave in it."""
        root_water, surface_water = self.root_water, self.surface_water
        self.soil.set_water_content(self.water_content())
        for forcing in self.forcing[: 86400 // STEP_SECONDS].tolist() * _SPIN_UP_DAYS:
            self.step(forcing)
            self.root_water, self.surface_water = root_water, surface_water


def simulate_crop(
    site: Site,
    weather: Weather,
    times: Floats,
    positions: Floats,
    probes: list[Probe],
    initial_soil_temperature: float,
) -> tuple[dict[str, Floats], Floats]:
    """Return the field's true series by name, and each probe's readings with a row for each step.

    A flux is that of the step which ends at its row's time.
    """
    model = _CropModel(site, weather, times, positions, initial_soil_temperature)
    model.spin_up()
    soil = model.soil
    truth, readings = np.empty((len(times), len(_TRUTH_NAMES))), np.empty((len(times), len(probes)))
    surface = np.empty((len(times), len(positions)))
    probe_indices, strips = np.arange(len(probes)), np.array([probe.strip for probe in probes])
    is_water = np.array([probe.kind == "water" for probe in probes])
    plates = [(index, probe.depth) for index, probe in enumerate(probes) if probe.kind == "plate"]
    weights = np.array([soil.temperature_weights(probe.depth) for probe in probes])
    for first in range(0, len(times), _STEPS_PER_SOIL_UPDATE):
        rows = slice(first, first + _STEPS_PER_SOIL_UPDATE)
        soil.set_water_content(water := model.water_content())
        for index, depth in plates:
            weights[index] = soil.flux_weights(depth)
        fluxes, states = [], []
        for forcing in model.forcing[rows].tolist():
            fluxes.append(model.step(forcing))
            states.append(soil.temperature)
        temperatures = np.array(states)
        truth[rows], surface[rows] = fluxes, temperatures[:, 0]
        thermal_readings = (weights @ temperatures)[:, probe_indices, strips]
        readings[rows] = np.where(is_water, 100 * weights @ water, thermal_readings)
    truth_by_name = dict(zip(_TRUTH_NAMES, truth.T, strict=True))
    return truth_by_name | {"T_SOIL": surface.mean(axis=1), "LAI": model.lai}, readings
