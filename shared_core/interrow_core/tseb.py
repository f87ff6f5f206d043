"""The series two-source energy balance (Norman et al. 1995; Colaizzi et al. 2014)."""

from typing import Final

from interrow_core.air import KELVIN, wet_bulb
from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.forcing import (
    Forcing,
    Settings,
    has_missing_input,
    is_valid_forcing,
    set_radiation_inputs,
)
from interrow_core.numeric import NAN, clamp, divide, fourth_power
from interrow_core.resistance import WindProfile, compute_resistances, compute_wind_profile
from interrow_core.search import RootSearch, begin_search, refine
from interrow_core.stability import inverse_obukhov
from interrow_core.transpiration import (
    CLOSED_RESISTANCE,
    compute_air_properties,
    penman_monteith_flux,
    priestley_taylor_flux,
)
from interrow_core.two_source import Fluxes, Network, balance_sources, clear_fluxes

UNSTRESSED: Final = 0
STRESSED: Final = 1
DRY_SOIL: Final = 2
WET_BULB: Final = 3
COLD_CANOPY: Final = 4
BARE_SOIL: Final = 5
BARE_DRY_SOIL: Final = 6
NOT_CONVERGED: Final = 7
MISSING_INPUT: Final = 8
INVALID_INPUT: Final = 9
SENSORS_IN_CANOPY: Final = 10

# What a search over the contrast tries to meet.
_OPEN_STOMATA: Final = 0
_CLOSED_STOMATA: Final = 1
_NO_DEW: Final = 2  # open stomata, closing as far as it takes to keep the soil from gaining dew

_MOST_STEPS: Final = 60
_FLUX_TOLERANCE: Final = 0.01  # W m-2
_NEARLY_DRY: Final = 0.5  # W m-2 of evaporation
_CONTRAST_RESOLUTION: Final = 2e-6  # about 0.00015 K
_WIDEST_CONTRAST: Final = 0.6  # about 45 K
_RADIATIVE_COOLING: Final = 5.0  # K that a clear night may take leaves below the wet bulb
_ZETA_TOLERANCE: Final = 2e-4
_MOST_UNSTABLE: Final = -10.0  # zeta at the anemometer
_MOST_STABLE: Final = 1.0  # beyond it, similarity fails and mixing would stop altogether


class Workspace:
    """The solver's scratch space. Nothing in it carries over from one interval to the next."""

    def __init__(self) -> None:
        self.network = Network()
        self.profile = WindProfile()
        self.stability_search = RootSearch()
        self.contrast_search = RootSearch()
        self.second_search = RootSearch()
        self.unstressed = Fluxes()
        self.green = NAN
        self.r_open = NAN
        self.r_closed = NAN
        self.min_contrast = NAN
        self.max_contrast = NAN
        self.open_residual = NAN  # the canopy's latent heat, less what open stomata would give
        self.closed_residual = NAN


def _sensors_are_clear(forcing: Forcing, profile: WindProfile) -> bool:
    lowest = min(forcing.wind_height, forcing.air_height)
    if forcing.canopy.lai >= BARE_LAI and lowest < forcing.canopy.height:
        return False
    return min(profile.wind_height, profile.air_height) >= 2.0 * profile.roughness


def _contrast_with(surface: float, source: float, weight: float) -> float:
    """The contrast at which a source has a temperature, as equation 7 weighs the other source."""
    share = fourth_power((source + KELVIN) / (surface + KELVIN))
    return clamp((1.0 - share) / max(weight, 1e-6), 0.0, _WIDEST_CONTRAST)


def _prepare(work: Workspace, forcing: Forcing, settings: Settings) -> None:
    """Work out what depends on neither stability nor the contrast."""
    network = work.network
    canopy = forcing.canopy
    surface = forcing.surface_temperature
    compute_air_properties(network.air, forcing.air_temperature, forcing.vapour, forcing.pressure)
    set_radiation_inputs(network, forcing, settings)
    network.hour_angle = forcing.hour_angle
    network.known_ground = forcing.ground
    work.green = canopy.green

    day = forcing.sun_elevation > 0.0
    sparseness = max(1.0, settings.full_canopy_lai / max(canopy.lai, BARE_LAI))
    work.r_open = sparseness * (settings.day_resistance if day else settings.night_resistance)
    work.r_closed = sparseness * CLOSED_RESISTANCE
    wet = wet_bulb(forcing.air_temperature, forcing.vapour, forcing.pressure)
    work.min_contrast = -_contrast_with(surface, wet, network.in_view)
    coldest_leaves = min(wet, surface) - _RADIATIVE_COOLING
    work.max_contrast = _contrast_with(surface, coldest_leaves, 1.0 - network.in_view)
    work.contrast_search.guess = work.second_search.guess = 0.0
    work.contrast_search.slope = work.second_search.slope = 3000.0 * min(canopy.lai, 1.0)


def _transpiration(work: Workspace, settings: Settings, canopy_net: float, goal: int) -> float:
    """The canopy's latent heat flux with its stomata open or closed (equations 1 and 2)."""
    air = work.network.air
    if settings.penman_monteith:
        r_canopy = work.r_open if goal == _OPEN_STOMATA else work.r_closed
        r_air = work.network.resistances.air
        return work.green * penman_monteith_flux(air, canopy_net, r_air, r_canopy)
    alpha = settings.alpha if goal == _OPEN_STOMATA else 0.0
    return work.green * priestley_taylor_flux(air, canopy_net, alpha)


def _seek(
    fluxes: Fluxes,
    work: Workspace,
    search: RootSearch,
    canopy: Canopy,
    settings: Settings,
    goal: int,
) -> None:
    """Search for the contrast, from where that search last ended, and leave its fluxes."""
    begin_search(search, search.guess, work.min_contrast, work.max_contrast, search.slope)
    # A few leaves move little heat: they need a finer tolerance to fix their temperature.
    tolerance = _FLUX_TOLERANCE * min(canopy.lai, 1.0)
    for _ in range(_MOST_STEPS):
        balance_sources(fluxes, work.network, canopy, settings.ground, search.guess)
        latent = fluxes.canopy_latent
        work.open_residual = latent - _transpiration(
            work, settings, fluxes.canopy_net, _OPEN_STOMATA
        )
        work.closed_residual = latent - _transpiration(
            work, settings, fluxes.canopy_net, _CLOSED_STOMATA
        )
        residual = work.closed_residual if goal == _CLOSED_STOMATA else work.open_residual
        if goal == _NO_DEW:  # all three rise with the contrast, so one search meets the right one
            residual = max(residual, min(-fluxes.soil_latent, work.closed_residual))
        if refine(search, residual, tolerance, _CONTRAST_RESOLUTION):
            break


def _dry_the_soil(fluxes: Fluxes) -> None:
    fluxes.soil_latent = 0.0
    fluxes.soil_sensible = fluxes.soil_net - fluxes.ground


def _partition(fluxes: Fluxes, work: Workspace, canopy: Canopy, settings: Settings) -> int:
    """Split the surface's temperature between soil and canopy, at one stability.

    The paper closes the stomata in steps until the soil stops gaining dew. This finds the point
    that those steps tend to as they shrink.
    """
    if canopy.lai < BARE_LAI:
        balance_sources(fluxes, work.network, canopy, settings.ground, 0.0)
        fluxes.canopy_temperature = NAN
        if fluxes.soil_latent < 0.0:
            _dry_the_soil(fluxes)
            return BARE_DRY_SOIL
        return BARE_SOIL

    search = work.contrast_search
    _seek(fluxes, work, search, canopy, settings, _NO_DEW)
    if (
        fluxes.soil_sensible < 0.0
        and work.open_residual < -fluxes.soil_latent < work.closed_residual
    ):
        # Free convection brings heat to a cold soil, so open stomata may yet leave it without dew.
        _seek(work.unstressed, work, work.second_search, canopy, settings, _OPEN_STOMATA)
        if not work.unstressed.soil_latent < 0.0:
            search.guess = work.second_search.guess
        _seek(fluxes, work, search, canopy, settings, _NO_DEW)
    contrast = search.guess
    dew = -fluxes.soil_latent
    if not dew > 0.0 and (dew <= work.open_residual or contrast == work.max_contrast):
        if contrast == work.min_contrast:
            return WET_BULB
        return COLD_CANOPY if contrast == work.max_contrast else UNSTRESSED
    if dew < work.closed_residual and work.open_residual < dew and contrast != work.min_contrast:
        _dry_the_soil(fluxes)
        return STRESSED

    if (
        work.closed_residual < work.open_residual
    ):  # open leaves would gain dew, and closed ones gain less
        _seek(fluxes, work, work.second_search, canopy, settings, _CLOSED_STOMATA)
        contrast = work.second_search.guess
    _dry_the_soil(fluxes)
    if contrast == work.max_contrast:
        # Too hot for any split: the leaves, too, have only their energy to give.
        fluxes.canopy_latent -= work.closed_residual
        fluxes.canopy_sensible = fluxes.canopy_net - fluxes.canopy_latent
    return DRY_SOIL


def _stability_residual(fluxes: Fluxes, work: Workspace) -> float:
    """The zeta that was tried, less the one that these fluxes give."""
    network = work.network
    sensible = fluxes.canopy_sensible + fluxes.soil_sensible
    latent = fluxes.canopy_latent + fluxes.soil_latent
    stability = inverse_obukhov(network.air, network.resistances.friction, sensible, latent)
    zeta = clamp(work.profile.wind_height * stability, _MOST_UNSTABLE, _MOST_STABLE)
    return work.stability_search.guess - zeta


def _bridge_jump(fluxes: Fluxes, work: Workspace, canopy: Canopy, settings: Settings) -> int:
    """Close the stomata by the share that gives back the stability at which the fluxes jump.

    They jump where leaves that gain dew close at once as the soil dries. Neither side is a root.
    """
    opened = work.contrast_search
    closed = work.second_search
    _seek(fluxes, work, closed, canopy, settings, _CLOSED_STOMATA)
    _dry_the_soil(fluxes)
    when_closed = _stability_residual(fluxes, work)
    _seek(fluxes, work, opened, canopy, settings, _OPEN_STOMATA)
    _dry_the_soil(fluxes)
    when_open = _stability_residual(fluxes, work)
    if when_open != when_closed:
        share = clamp(when_open / (when_open - when_closed), 0.0, 1.0)
        contrast = opened.guess + share * (closed.guess - opened.guess)
        balance_sources(fluxes, work.network, canopy, settings.ground, contrast)
        _dry_the_soil(fluxes)
    return STRESSED


def _iterate_stability(
    fluxes: Fluxes, work: Workspace, forcing: Forcing, settings: Settings
) -> int:
    """Find the stability whose fluxes give that stability back, starting from neutral."""
    resistances = work.network.resistances
    search = work.stability_search
    begin_search(search, 0.0, _MOST_UNSTABLE, _MOST_STABLE, 1.0)
    for _ in range(_MOST_STEPS):
        stability = divide(search.guess, work.profile.wind_height)
        compute_resistances(resistances, work.profile, forcing.canopy, forcing.wind, stability)
        flag = _partition(fluxes, work, forcing.canopy, settings)
        residual = _stability_residual(fluxes, work)
        tolerance = _ZETA_TOLERANCE * max(abs(search.guess), 0.1)
        if refine(search, residual, tolerance, 0.1 * tolerance):
            at_jump = abs(residual) > 10.0 * tolerance and fluxes.soil_latent < _NEARLY_DRY
            if at_jump and flag < BARE_SOIL and work.closed_residual < work.open_residual:
                return _bridge_jump(fluxes, work, forcing.canopy, settings)
            return flag
    return NOT_CONVERGED


def solve_fluxes(fluxes: Fluxes, forcing: Forcing, settings: Settings, work: Workspace) -> int:
    """As `solve`, but for the shortfall, which takes a search of its own."""
    clear_fluxes(fluxes)
    if has_missing_input(forcing, settings):
        return MISSING_INPUT
    if not is_valid_forcing(forcing, settings):
        return INVALID_INPUT
    compute_wind_profile(
        work.profile,
        forcing.canopy,
        forcing.wind_height,
        forcing.air_height,
        settings.soil_roughness,
    )
    if not _sensors_are_clear(forcing, work.profile):
        return SENSORS_IN_CANOPY
    _prepare(work, forcing, settings)
    flag = _iterate_stability(fluxes, work, forcing, settings)
    if not abs(fluxes.canopy_latent + fluxes.soil_latent + fluxes.soil_sensible) < 1e6:
        clear_fluxes(fluxes)
        return INVALID_INPUT
    return flag


def solve(fluxes: Fluxes, forcing: Forcing, settings: Settings, work: Workspace) -> int:
    """Fill `fluxes` for one interval and return its flag. From MISSING_INPUT on, they are NaN."""
    flag = solve_fluxes(fluxes, forcing, settings, work)
    if flag < MISSING_INPUT and forcing.canopy.lai >= BARE_LAI:
        _seek(work.unstressed, work, work.contrast_search, forcing.canopy, settings, _OPEN_STOMATA)
        wanted = work.unstressed.canopy_latent
        fluxes.shortfall = clamp((wanted - fluxes.canopy_latent) / max(wanted, 1.0), 0.0, 1.0)
    return flag
