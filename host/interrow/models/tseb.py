"""The two-source energy balance."""

from concurrent.futures import ThreadPoolExecutor
from typing import Literal, get_args

import numpy as np
import pandas as pd

from interrow.compiled import Columns, Floats, Records, across_rows, columns, records
from interrow.errors import InputError, format_count, suggest_name
from interrow.inputs import canopy, weather
from interrow.inputs.table import Inputs
from interrow.models import radiation, shared_work
from interrow.models import soil_heat as ground
from interrow.models.base import ModelSpec, Tables
from interrow.site.file import Site
from interrow.site.methods import SoilHeatMethod
from interrow_core import ground_flux
from interrow_core import tseb as core
from interrow_core.forcing import Forcing, Settings, close_balance
from interrow_core.two_source import Fluxes, Network

TsebForm = Literal["pm", "pt"]

FLAG_NAMES = {
    core.UNSTRESSED: "unstressed",
    core.STRESSED: "stressed",
    core.DRY_SOIL: "dry_soil",
    core.WET_BULB: "wet_bulb",
    core.COLD_CANOPY: "cold_canopy",
    core.BARE_SOIL: "bare_soil",
    core.BARE_DRY_SOIL: "bare_dry_soil",
    core.NOT_CONVERGED: "not_converged",
    core.MISSING_INPUT: "missing_input",
    core.INVALID_INPUT: "invalid_input",
    core.SENSORS_IN_CANOPY: "sensors_in_canopy",
}
_GROUND_MODELS = {
    "ratio": ground_flux.RATIO,
    "phase": ground_flux.PHASE,
    "measured": ground_flux.MEASURED,
}
_OUTPUTS = {
    "NETRAD": ("canopy_net", "soil_net"),
    "G": ("ground",),
    "H": ("canopy_sensible", "soil_sensible"),
    "LE": ("canopy_latent", "soil_latent"),
    "LE_SOIL": ("soil_latent",),
    "LE_CANOPY": ("canopy_latent",),
    "T_SOIL": ("soil_temperature",),
    "T_CANOPY": ("canopy_temperature",),
}


def _settings(inputs: Inputs, form: TsebForm, ground_method: int) -> Records[Settings]:
    site = inputs.site
    optics = site.canopy.optics
    return records(
        Settings,
        penman_monteith=form == "pm",
        alpha=site.models.priestley_taylor,
        day_resistance=site.models.day_resistance,
        night_resistance=site.models.night_resistance,
        full_canopy_lai=site.models.full_canopy_lai,
        leaf_emissivity=optics.leaf_emissivity,
        soil_emissivity=optics.soil_emissivity,
        soil_roughness=site.soil.roughness,
        ground=records(
            ground_flux.GroundFluxModel,
            method=ground_method,
            ratio=site.models.soil_heat_ratio,
            amplitude=site.models.phase_amplitude,
            night_ratio=site.models.phase_night_ratio,
        ),
    )


def _surroundings(inputs: Inputs) -> Columns[Forcing]:
    # Without load_table's LW_IN_F, each row gets a sky of its own, so rows stay independent.
    longwave = weather.sky_longwave(inputs, hold_overnight=False)
    plants = canopy.build_records(inputs)
    wind, wind_height, air_height = weather.wind_above_canopy(inputs, plants["height"])
    exposure = radiation.adjusted_exposure(inputs, plants)
    measured = inputs.site.models.net_radiation == "measured"
    return columns(
        Forcing,
        air_temperature=inputs.required("TA"),
        vapour=weather.vapour_pressure(inputs),
        pressure=weather.pressure(inputs),
        wind=wind,
        wind_height=wind_height,
        air_height=air_height,
        shortwave=exposure["shortwave"],
        gaps=exposure["gaps"],
        net_radiation=inputs.required("NETRAD") if measured else np.nan,
        sky_longwave=longwave,
        sun_elevation=inputs.sun["elevation"],
        hour_angle=inputs.sun["hour_angle"],
        canopy=plants,
    )


def forcing_without_surface(inputs: Inputs) -> Records[Forcing]:
    """All but the surface's temperature, and the share of leaves in the view that gave it."""
    return records(Forcing, len(inputs), **_surroundings(inputs))


def _forcing(inputs: Inputs) -> Columns[Forcing]:
    forcing = _surroundings(inputs)
    forcing["surface_temperature"] = weather.surface_temperature(inputs, forcing["sky_longwave"])
    forcing["in_view"] = radiation.radiometer_canopy_fraction(inputs, forcing["canopy"])
    return forcing


def deficit_settings(inputs: Inputs) -> Records[Settings]:
    """With G by ratio, so that each row stands alone."""
    return _settings(inputs, "pm", ground_flux.RATIO)


def transpiration_deficit(inputs: Inputs, forcing: Records[Forcing]) -> Floats:
    """The share of transpiration that is lacking."""
    fluxes, settings = records(Fluxes, len(forcing)), deficit_settings(inputs)
    across_rows(core.solve, fluxes, forcing, settings, records(core.Workspace))
    return fluxes["shortfall"]


def _explain_flags(inputs: Inputs, flags: np.ndarray) -> None:
    reasons = {
        core.SENSORS_IN_CANOPY: "the weather sensors are not above the canopy. Check wind_height "
        'and air_height, or set weather_surface = "grass" if they stand over grass',
        core.INVALID_INPUT: "the inputs cannot all be true, such as leaves with no height",
    }
    for flag, reason in reasons.items():
        if rows := int((flags == flag).sum()):
            inputs.notes.append(
                f"TSEB has no result in {format_count(rows, 'interval')}: {reason}."
            )


def compute(
    inputs: Inputs,
    form: TsebForm,
    soil_heat: SoilHeatMethod | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    inputs.require_subdaily("The two-source energy balance")
    method = soil_heat or inputs.site.models.soil_heat
    settings = _settings(inputs, form, _GROUND_MODELS.get(method, ground_flux.RATIO))
    whole = sources = None
    if method not in ("ratio", "phase"):  # with those, the forcing is made a block at a time
        whole = records(Forcing, len(inputs), **_forcing(inputs))
        whole["ground"], sources = ground.select_flux(inputs, method, whole, settings)
    outputs = {name: np.empty(len(inputs)) for name in _OUTPUTS}
    flags = np.empty(len(inputs), np.int8)

    def solve(first: int) -> None:
        rows = slice(first, first + shared_work.BLOCK_ROWS)
        forcing = _forcing(inputs.slice_rows(rows)) if whole is None else whole[rows]
        fluxes = {name: np.empty(len(flags[rows])) for name in vars(Fluxes())}
        flags[rows] = across_rows(
            core.solve_fluxes, fluxes, forcing, settings, records(core.Workspace)
        )
        across_rows(close_balance, fluxes, records(Network), forcing, settings)
        for name, (part, *others) in _OUTPUTS.items():
            outputs[name][rows] = sum((fluxes[it] for it in others), fluxes[part])

    with ThreadPoolExecutor(threads or shared_work.thread_count()) as pool:
        list(pool.map(solve, range(0, len(inputs), shared_work.BLOCK_ROWS)))
    _explain_flags(inputs, flags)

    model = f"TSEB_{form.upper()}"
    frame = inputs.make_frame({f"{name}_{model}": values for name, values in outputs.items()})
    frame[f"FLAG_{model}"] = pd.Categorical.from_codes(flags, pd.Index(FLAG_NAMES.values()))
    if sources is not None:
        codes = np.where(np.isnan(outputs["G"]), -1, sources)
        frame[f"FLAG_G_{model}"] = pd.Categorical.from_codes(codes, pd.Index(ground.SOURCE_NAMES))
    return frame


def tseb(
    table: pd.DataFrame,
    site: Site,
    form: TsebForm = "pm",
    soil_heat: SoilHeatMethod | None = None,
    threads: int = 1,
) -> pd.DataFrame:
    """The fluxes [W m-2] and temperatures of soil and canopy, with a named flag on every row.

    `form` is "pm" (Penman-Monteith) or "pt" (Priestley-Taylor), and ends each column's name, as
    in LE_TSEB_PM. `soil_heat` overrides the site's. With "ratio" or "phase", rows are independent
    and the index may repeat.
    """
    for name, given, known in (
        ("form", form, get_args(TsebForm)),
        ("soil_heat", soil_heat or "auto", get_args(SoilHeatMethod)),
    ):
        if given not in known:
            raise InputError(f"{name} cannot be {given!r}. {suggest_name(str(given), known)}")
    if threads < 1:
        raise InputError("threads must be 1 or more.")
    return compute(Inputs.validated(table, site), form, soil_heat, threads)


def _model_spec(form: TsebForm, form_title: str) -> ModelSpec:
    return ModelSpec(
        name=f"tseb_{form}",
        title=f"Two-source energy balance, {form_title}",
        compute=lambda inputs: Tables(intervals=compute(inputs, form)),
        units={"T_SOIL(_.*)?": "degC"},
        daily_et=f"ET_TSEB_{form.upper()}",
        reads_earlier_models=False,
        is_field_method=False,
        is_requested=lambda site: True,
    )


PENMAN_MONTEITH_MODEL = _model_spec("pm", "Penman-Monteith")
PRIESTLEY_TAYLOR_MODEL = _model_spec("pt", "Priestley-Taylor")
