"""The solver of the two-source energy balance (Norman et al. 1995; Colaizzi et al. 2014).

`solve` is the entry point, and runs two nested searches. The outer one finds the atmospheric
stability that is consistent with the fluxes. The inner one splits the radiometric temperature
between soil and canopy, by varying the *contrast* (T_S^4 - T_C^4) / T_R^4. It looks for the
contrast at which the canopy transpires without stress. If that would put dew on the soil, the
stomata close until it does not.

forcing.py defines the inputs, and two_source.py gives the fluxes at one contrast. Equation numbers
are those of Colaizzi et al. (2014). docs/explanation/methods.md lists the departures from that
paper.
"""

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

# The flags that `solve` returns. From MISSING_INPUT on, there are no fluxes.
UNSTRESSED: Final = 0  # The canopy transpires at its potential rate.
STRESSED: Final = 1  # Transpiration was lowered to keep dew off the soil.
DRY_SOIL: Final = 2  # Closing the stomata was not enough, so evaporation was set to 0.
WET_BULB: Final = 3  # The soil was held at the wet-bulb temperature.
COLD_CANOPY: Final = 4  # The canopy was held at its lowest possible temperature.
BARE_SOIL: Final = 5
BARE_DRY_SOIL: Final = 6
NOT_CONVERGED: Final = 7
MISSING_INPUT: Final = 8
INVALID_INPUT: Final = 9
SENSORS_IN_CANOPY: Final = 10

# The goals of a search for the contrast.
_OPEN_STOMATA: Final = 0
_CLOSED_STOMATA: Final = 1
_NO_DEW: Final = 2  # The stomata close only as far as is needed to keep dew off the soil.

_MAX_STEPS: Final = 60
_FLUX_TOLERANCE: Final = 0.01  # W m-2
_NEARLY_DRY: Final = 0.5  # W m-2 of evaporation
_CONTRAST_RESOLUTION: Final = 2e-6  # about 0.00015 K
_MAX_CONTRAST: Final = 0.6  # about 45 K
_RADIATIVE_COOLING: Final = 5.0  # K by which a clear night may cool leaves below the wet bulb
_ZETA_TOLERANCE: Final = 2e-4
_MIN_ZETA: Final = -10.0  # zeta at the anemometer
_MAX_ZETA: Final = 1.0  # Beyond this zeta, similarity fails and mixing would stop altogether.


class Workspace:
    """The solver's scratch space. Nothing in it carries over from one interval to the next."""

    def __init__(self) -> None:
        self.network = Network()
        self.profile = WindProfile()
        self.stability_search = RootSearch()
        self.contrast_search = RootSearch()
        self.second_search = RootSearch()  # for the contrast with stomata held open or closed
        self.unstressed = Fluxes()  # with open stomata
        self.green = NAN  # fraction of the leaves that transpire
        self.r_open = NAN  # canopy resistance with open stomata, s m-1
        self.r_closed = NAN  # canopy resistance with closed stomata, s m-1
        self.min_contrast = NAN
        self.max_contrast = NAN
        self.open_residual = NAN  # W m-2: the canopy's latent heat minus that with open stomata
        self.closed_residual = NAN  # W m-2: the same, with closed stomata


def _sensors_are_clear(forcing: Forcing, profile: WindProfile) -> bool:
    """Return whether the wind and air sensors are above the canopy and its roughness."""
    lowest = min(forcing.wind_height, forcing.air_height)
    if forcing.canopy.lai >= BARE_LAI and lowest < forcing.canopy.height:
        return False
    return min(profile.wind_height, profile.air_height) >= 2.0 * profile.roughness


def _contrast_limit(surface: float, source: float, weight: float) -> float:
    """Return the size of the contrast at which soil or canopy is as cold as `source` [degC].

    `surface` is the radiometric temperature [degC], and `weight` is the fraction of the view that
    the other of the two fills (equation 7).
    """
    emission_ratio = fourth_power((source + KELVIN) / (surface + KELVIN))
    return clamp((1.0 - emission_ratio) / max(weight, 1e-6), 0.0, _MAX_CONTRAST)


def _prepare(work: Workspace, forcing: Forcing, settings: Settings) -> None:
    """Set the parts of the workspace that depend on neither the stability nor the contrast."""
    network = work.network
    canopy = forcing.canopy
    surface = forcing.surface_temperature
    compute_air_properties(network.air, forcing.air_temperature, forcing.vapour, forcing.pressure)
    set_radiation_inputs(network, forcing, settings)
    network.hour_angle = forcing.hour_angle
    network.known_ground = forcing.ground
    work.green = canopy.green

    is_day = forcing.sun_elevation > 0.0
    sparseness = max(1.0, settings.full_canopy_lai / max(canopy.lai, BARE_LAI))
    work.r_open = sparseness * (settings.day_resistance if is_day else settings.night_resistance)
    work.r_closed = sparseness * CLOSED_RESISTANCE
    wet_bulb_temperature = wet_bulb(forcing.air_temperature, forcing.vapour, forcing.pressure)
    work.min_contrast = -_contrast_limit(surface, wet_bulb_temperature, network.in_view)
    coldest_leaves = min(wet_bulb_temperature, surface) - _RADIATIVE_COOLING
    work.max_contrast = _contrast_limit(surface, coldest_leaves, 1.0 - network.in_view)
    work.contrast_search.guess = work.second_search.guess = 0.0
    work.contrast_search.slope = work.second_search.slope = 3000.0 * min(canopy.lai, 1.0)


def _transpiration(work: Workspace, settings: Settings, canopy_net: float, goal: int) -> float:
    """Return the canopy's latent heat flux [W m-2] with open or closed stomata (equations 1, 2)."""
    air = work.network.air
    if settings.penman_monteith:
        r_canopy = work.r_open if goal == _OPEN_STOMATA else work.r_closed
        r_air = work.network.resistances.air
        return work.green * penman_monteith_flux(air, canopy_net, r_air, r_canopy)
    alpha = settings.alpha if goal == _OPEN_STOMATA else 0.0
    return work.green * priestley_taylor_flux(air, canopy_net, alpha)


def _solve_contrast(
    fluxes: Fluxes,
    work: Workspace,
    search: RootSearch,
    canopy: Canopy,
    settings: Settings,
    goal: int,
) -> None:
    """Search for the contrast that meets `goal`, and leave its fluxes in `fluxes`.

    The search starts where it last ended, and its result is `search.guess`.
    """
    begin_search(search, search.guess, work.min_contrast, work.max_contrast, search.slope)
    # A sparse canopy exchanges little heat, so its temperature needs a finer tolerance.
    tolerance = _FLUX_TOLERANCE * min(canopy.lai, 1.0)
    for _ in range(_MAX_STEPS):
        balance_sources(fluxes, work.network, canopy, settings.ground, search.guess)
        latent = fluxes.canopy_latent
        work.open_residual = latent - _transpiration(
            work, settings, fluxes.canopy_net, _OPEN_STOMATA
        )
        work.closed_residual = latent - _transpiration(
            work, settings, fluxes.canopy_net, _CLOSED_STOMATA
        )
        residual = work.closed_residual if goal == _CLOSED_STOMATA else work.open_residual
        if goal == _NO_DEW:
            # All three terms rise with the contrast, so one search finds the limit that applies.
            residual = max(residual, min(-fluxes.soil_latent, work.closed_residual))
        if refine(search, residual, tolerance, _CONTRAST_RESOLUTION):
            break


def _stop_evaporation(fluxes: Fluxes) -> None:
    """Set the soil's evaporation to 0, and give its available energy to sensible heat."""
    fluxes.soil_latent = 0.0
    fluxes.soil_sensible = fluxes.soil_net - fluxes.ground


def _partition(fluxes: Fluxes, work: Workspace, canopy: Canopy, settings: Settings) -> int:
    """Split the radiometric temperature between soil and canopy at one stability; return the flag.

    Colaizzi et al. (2014) close the stomata in steps until the soil stops gaining dew. This finds
    the result that infinitely small steps would give.
    """
    if canopy.lai < BARE_LAI:
        balance_sources(fluxes, work.network, canopy, settings.ground, 0.0)
        fluxes.canopy_temperature = NAN
        if fluxes.soil_latent < 0.0:
            _stop_evaporation(fluxes)
            return BARE_DRY_SOIL
        return BARE_SOIL

    search = work.contrast_search
    _solve_contrast(fluxes, work, search, canopy, settings, _NO_DEW)
    if (
        fluxes.soil_sensible < 0.0
        and work.open_residual < -fluxes.soil_latent < work.closed_residual
    ):
        # Free convection brings heat to a cold soil, so open stomata may yet leave it without dew.
        _solve_contrast(work.unstressed, work, work.second_search, canopy, settings, _OPEN_STOMATA)
        if not work.unstressed.soil_latent < 0.0:
            search.guess = work.second_search.guess
        _solve_contrast(fluxes, work, search, canopy, settings, _NO_DEW)
    contrast = search.guess
    dew = -fluxes.soil_latent
    if not dew > 0.0 and (dew <= work.open_residual or contrast == work.max_contrast):
        if contrast == work.min_contrast:
            return WET_BULB
        return COLD_CANOPY if contrast == work.max_contrast else UNSTRESSED
    if dew < work.closed_residual and work.open_residual < dew and contrast != work.min_contrast:
        _stop_evaporation(fluxes)
        return STRESSED

    if work.closed_residual < work.open_residual:
        # Leaves with open stomata would gain dew, and those with closed stomata gain less.
        _solve_contrast(fluxes, work, work.second_search, canopy, settings, _CLOSED_STOMATA)
        contrast = work.second_search.guess
    _stop_evaporation(fluxes)
    if contrast == work.max_contrast:
        # The surface is too hot for any split, so the leaves transpire as with closed stomata.
        fluxes.canopy_latent -= work.closed_residual
        fluxes.canopy_sensible = fluxes.canopy_net - fluxes.canopy_latent
    return DRY_SOIL


def _stability_residual(fluxes: Fluxes, work: Workspace) -> float:
    """Return the zeta (height over Obukhov length) that was tried, minus that of these fluxes."""
    network = work.network
    sensible = fluxes.canopy_sensible + fluxes.soil_sensible
    latent = fluxes.canopy_latent + fluxes.soil_latent
    stability = inverse_obukhov(network.air, network.resistances.friction, sensible, latent)
    zeta = clamp(work.profile.wind_height * stability, _MIN_ZETA, _MAX_ZETA)
    return work.stability_search.guess - zeta


def _interpolate_jump(fluxes: Fluxes, work: Workspace, canopy: Canopy, settings: Settings) -> int:
    """Close the stomata partly, so that the fluxes are consistent with the stability.

    The fluxes jump where leaves that are gaining dew close all at once as the soil dries. If
    neither side of the jump is consistent, the contrast is interpolated between them. The flag
    returned is STRESSED.
    """
    open_search = work.contrast_search
    closed_search = work.second_search
    _solve_contrast(fluxes, work, closed_search, canopy, settings, _CLOSED_STOMATA)
    _stop_evaporation(fluxes)
    when_closed = _stability_residual(fluxes, work)
    _solve_contrast(fluxes, work, open_search, canopy, settings, _OPEN_STOMATA)
    _stop_evaporation(fluxes)
    when_open = _stability_residual(fluxes, work)
    if when_open != when_closed:
        closure = clamp(when_open / (when_open - when_closed), 0.0, 1.0)
        contrast = open_search.guess + closure * (closed_search.guess - open_search.guess)
        balance_sources(fluxes, work.network, canopy, settings.ground, contrast)
        _stop_evaporation(fluxes)
    return STRESSED


def _iterate_stability(
    fluxes: Fluxes, work: Workspace, forcing: Forcing, settings: Settings
) -> int:
    """Search from neutral for the stability that its own fluxes reproduce, and return the flag."""
    resistances = work.network.resistances
    search = work.stability_search
    begin_search(search, 0.0, _MIN_ZETA, _MAX_ZETA, 1.0)
    for _ in range(_MAX_STEPS):
        stability = divide(search.guess, work.profile.wind_height)
        compute_resistances(resistances, work.profile, forcing.canopy, forcing.wind, stability)
        flag = _partition(fluxes, work, forcing.canopy, settings)
        residual = _stability_residual(fluxes, work)
        tolerance = _ZETA_TOLERANCE * max(abs(search.guess), 0.1)
        if refine(search, residual, tolerance, 0.1 * tolerance):
            at_jump = abs(residual) > 10.0 * tolerance and fluxes.soil_latent < _NEARLY_DRY
            if at_jump and flag < BARE_SOIL and work.closed_residual < work.open_residual:
                return _interpolate_jump(fluxes, work, forcing.canopy, settings)
            return flag
    return NOT_CONVERGED


def solve_fluxes(fluxes: Fluxes, forcing: Forcing, settings: Settings, work: Workspace) -> int:
    """Do what `solve` does, but leave out `fluxes.shortfall`, which needs one more search."""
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
    """Solve the two-source energy balance of one interval, and return its flag.

    `fluxes` is filled with the fluxes [W m-2] and temperatures [degC] of soil and canopy. They are
    NaN if the flag is MISSING_INPUT or greater. `work` is scratch space. The model is the series
    form of Norman et al. (1995), as Colaizzi et al. (2014) give it.
    """
    flag = solve_fluxes(fluxes, forcing, settings, work)
    if flag < MISSING_INPUT and forcing.canopy.lai >= BARE_LAI:
        _solve_contrast(
            work.unstressed, work, work.contrast_search, forcing.canopy, settings, _OPEN_STOMATA
        )
        unstressed_latent = work.unstressed.canopy_latent
        fluxes.shortfall = clamp(
            (unstressed_latent - fluxes.canopy_latent) / max(unstressed_latent, 1.0), 0.0, 1.0
        )
    return flag
