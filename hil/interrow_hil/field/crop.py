"""A big leaf over strips of soil, with a root zone that dries and is irrigated."""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow.inputs.canopy import interpolate_site_values
from interrow.site.file import Site
from interrow_hil.field.soil import CENTRE_DEPTHS, SoilColumns
from interrow_hil.field.weather import Weather, black_body_emission, saturation_pressure

STEP_SECONDS = 60
AIR_HEAT_CAPACITY = 1030.0  # J m-3 K-1
LATENT_HEAT = 2.44e6
PSYCHROMETRIC = 0.059
_ROOT_STORE = 90.0  # mm that roots can take
EVAPORABLE_WATER = 12.0  # mm that can evaporate
_IRRIGATION = 30.0
_IRRIGATE_BELOW = 0.3
_SPIN_UP_DAYS = 2
_STEPS_PER_WETTING = 15  # soil properties change slowly
_FROST = 2.0  # degC of air, below which nobody irrigates
_CALM = 0.8  # m s-1: buoyancy stirs still air about as much as this wind
_MOST_FROM_SOIL = 0.03  # m s-1. With more, in a gale, the surface would overshoot at each step
_SKIN_SHARE = np.exp(-CENTRE_DEPTHS / 0.06)
_TRUTH = ("LE_CANOPY", "LE_SOIL", "NETRAD", "G", "IRRIGATION", "T_LEAF")


class Probe(NamedTuple):
    kind: str  # "temperature", "water" or "plate"
    strip: int
    depth: float


def _shade(site: Site, weather: Weather, positions: Floats, lai: Floats, height: Floats) -> Floats:
    """Sunlight's share that reaches each strip: it is least under the row's moving shadow."""
    spacing = site.canopy.row_spacing or 0.76
    azimuth = np.radians(site.canopy.row_azimuth)
    sine = np.maximum(weather.sun_sine, 0.1)
    across = (weather.sun_east * np.cos(azimuth) - weather.sun_north * np.sin(azimuth)) / sine
    phase = 2 * np.pi * (positions + (across * height / 2)[:, None]) / spacing
    return np.asarray(
        np.exp(-(0.42 * lai / sine)[:, None] * (1 + 0.5 * sine[:, None] * np.cos(phase)))
    )


class Exposure(NamedTuple):
    """What the weather and the crop's size set, whatever the soil holds. Conductances are m s-1."""

    lai: Floats
    gap_fraction: Floats  # the share of the sky that the soil sees
    air_conductance: Floats
    soil_conductance: Floats
    stomatal_conductance: Floats  # if well watered
    leaf_shortwave: Floats
    soil_shortwave: Floats  # a column for each strip


def _local(site: Site, times: Floats) -> np.ndarray:
    return (times + site.site.utc_offset * 3600).astype("datetime64[s]")


def compute_exposure(site: Site, weather: Weather, times: Floats, positions: Floats) -> Exposure:
    lai, height = (
        interpolate_site_values(site.canopy, key, _local(site, times)) for key in ("lai", "height")
    )
    lai = np.full(len(times), 2.0) if lai is None else np.maximum(lai, 0.02)
    height = np.full(len(times), 0.6) if height is None else np.clip(height, 0.05, 2)
    light = np.maximum(weather.solar, 0)  # a real pyranometer reads below 0 at night
    through = _shade(site, weather, positions, lai, height)
    gaps = np.exp(-0.7 * lai)
    to_air = 0.004 + 0.014 * np.sqrt(height) * np.maximum(weather.wind, _CALM)
    return Exposure(
        lai,
        gaps,
        to_air,
        soil_conductance=np.minimum(0.004 + 0.25 * to_air * gaps, _MOST_FROM_SOIL),
        stomatal_conductance=lai * (0.0005 + 0.011 * light / (light + 250)),
        leaf_shortwave=0.8 * light * (1 - through.mean(axis=1)),
        soil_shortwave=0.8 * light[:, None] * through,
    )


class _Field:
    """It steps in plain floats, which on so few strips are several times quicker than arrays."""

    def __init__(
        self, site: Site, weather: Weather, times: Floats, positions: Floats, first_soil: float
    ) -> None:
        self.lai, *exposed = compute_exposure(site, weather, times, positions)
        hour = _local(site, times).astype("int64") % 86400 // 3600
        may_water = (hour == 21) & (weather.air_temperature > _FROST)
        self.forcing = np.column_stack(
            [
                weather.air_temperature,
                weather.vapour_pressure,
                weather.sky_longwave,
                weather.rain,
                may_water,
                *exposed,
            ]
        )
        self.soil = SoilColumns(
            len(positions), site.soil.bulk_density or 1.35, first_soil, STEP_SECONDS
        )
        self.roots = 0.46
        self.skin = 0.35
        self.leaf = float(weather.air_temperature[0])
        self.pending = 0.0  # mm of irrigation

    def water(self) -> Floats:
        return np.asarray(0.10 + 0.22 * (self.roots + _SKIN_SHARE * (self.skin - self.roots)))

    def step(self, forcing: list[float]) -> tuple[float, ...]:
        """The values of _TRUTH, after a row of the forcing."""
        air, vapour, sky, rain, may_water, gaps, to_air, from_soil, stomata, leaf_sun, *suns = (
            forcing
        )
        surfaces = self.soil.temperature[0].tolist()
        strips = len(surfaces)
        glows = [black_body_emission(surface) for surface in surfaces]

        stomata *= min(1.0, (self.roots / 0.5) ** 2 + 0.01)
        to_vapour = AIR_HEAT_CAPACITY / PSYCHROMETRIC / (1 / to_air + 1 / stomata)
        around = sky + sum(glows) / strips
        for _ in range(2):  # Newton's method on the leaf's balance, from the last step's answer
            leaf_glow = black_body_emission(self.leaf)
            leaf_net = leaf_sun + (1 - gaps) * (around - 2 * leaf_glow)
            wet = saturation_pressure(self.leaf)
            transpiration = to_vapour * (wet - vapour)
            excess = leaf_net - AIR_HEAT_CAPACITY * to_air * (self.leaf - air) - transpiration
            self.leaf += excess / (
                AIR_HEAT_CAPACITY * to_air + to_vapour * wet * 0.06 + 12 * (1 - gaps)
            )

        above = gaps * sky + (1 - gaps) * leaf_glow
        to_vapour = (
            AIR_HEAT_CAPACITY / PSYCHROMETRIC / (1 / from_soil + 2500 * (1 - self.skin) ** 2)
        )
        to_vapour *= min(1.0, 5 * self.skin)
        net, evaporation, ground = leaf_net, 0.0, []
        for surface, glow, sun in zip(surfaces, glows, suns, strict=True):
            soil_net, latent = (
                sun + above - glow,
                to_vapour * (saturation_pressure(surface) - vapour),
            )
            ground.append(soil_net - AIR_HEAT_CAPACITY * from_soil * (surface - air) - latent)
            net += soil_net / strips
            evaporation += latent / strips
        self.soil.advance(ground)

        if self.roots < _IRRIGATE_BELOW and may_water and not self.pending:
            self.pending = _IRRIGATION
        irrigation = min(self.pending, 10 * STEP_SECONDS / 3600)
        self.pending -= irrigation
        gain = irrigation + rain - evaporation * STEP_SECONDS / LATENT_HEAT
        used = transpiration * STEP_SECONDS / LATENT_HEAT
        self.skin = min(1.0, max(0.0, self.skin + gain / EVAPORABLE_WATER))
        self.roots = min(1.0, max(0.0, self.roots + (gain - used) / _ROOT_STORE))
        return transpiration, evaporation, net, sum(ground) / strips, irrigation, self.leaf

    def spin_up(self) -> None:
        """Live the first day a few times, so that the soil starts with a daily wave in it."""
        roots, skin = self.roots, self.skin
        self.soil.set_water_content(self.water())
        for forcing in self.forcing[: 86400 // STEP_SECONDS].tolist() * _SPIN_UP_DAYS:
            self.step(forcing)
            self.roots, self.skin = roots, skin


def simulate_crop(
    site: Site,
    weather: Weather,
    times: Floats,
    positions: Floats,
    probes: list[Probe],
    first_soil: float,
) -> tuple[dict[str, Floats], Floats]:
    """The field's truth by name, and what each probe would read, a row for each step.

    A flux is that of the step which ends at its row's time.
    """
    field = _Field(site, weather, times, positions, first_soil)
    field.spin_up()
    soil = field.soil
    truth, readings = np.empty((len(times), len(_TRUTH))), np.empty((len(times), len(probes)))
    surface = np.empty((len(times), len(positions)))
    each, strips = np.arange(len(probes)), np.array([it.strip for it in probes])
    is_water = np.array([it.kind == "water" for it in probes])
    plates = [(index, it.depth) for index, it in enumerate(probes) if it.kind == "plate"]
    weights = np.array([soil.temperature_weights(it.depth) for it in probes])
    for first in range(0, len(times), _STEPS_PER_WETTING):
        rows = slice(first, first + _STEPS_PER_WETTING)
        soil.set_water_content(water := field.water())
        for index, depth in plates:
            weights[index] = soil.flux_weights(depth)
        fluxes, states = [], []
        for forcing in field.forcing[rows].tolist():
            fluxes.append(field.step(forcing))
            states.append(soil.temperature)
        temperatures = np.array(states)
        truth[rows], surface[rows] = fluxes, temperatures[:, 0]
        heat = (weights @ temperatures)[:, each, strips]
        readings[rows] = np.where(is_water, 100 * weights @ water, heat)
    named = dict(zip(_TRUTH, truth.T, strict=True))
    return named | {"T_SOIL": surface.mean(axis=1), "LAI": field.lai}, readings
