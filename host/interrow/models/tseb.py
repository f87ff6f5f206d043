"""The two-source energy balance (TSEB), which divides the fluxes between soil and canopy.

The equations are in `interrow_core.tseb`. This module gathers their inputs from a table, solves
blocks of rows on threads, and names the results.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Literal, get_args

import numpy as np
import pandas as pd

from interrow.compiled import Columns, Floats, Records, across_rows, columns, records
from interrow.errors import InputError, format_count, suggest_name
from interrow.inputs import canopy, weather
from interrow.inputs.table import Inputs
from interrow.models import radiation, shared_work
from interrow.models.base import ModelSpec, Tables
from interrow.models.soil_heat import SOURCE_NAMES, select_flux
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
# Each output column is the sum of these fields of the core's `Fluxes`.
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
    """Return the site's choices as the core's `Settings` record."""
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


def _forcing_columns_without_surface(inputs: Inputs) -> Columns[Forcing]:
    # If the table has no LW_IN_F, each row's sky is modelled alone, so that rows stay independent.
    longwave = weather.sky_longwave(inputs, hold_overnight=False)
    plants = canopy.build_records(inputs)
    wind, wind_height, air_height = weather.wind_above_canopy(inputs, plants["height"])
    exposure = radiation.adjusted_exposure(inputs, plants)
    uses_measured_net = inputs.site.models.net_radiation == "measured"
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
        net_radiation=inputs.required("NETRAD") if uses_measured_net else np.nan,
        sky_longwave=longwave,
        sun_elevation=inputs.sun["elevation"],
        hour_angle=inputs.sun["hour_angle"],
        canopy=plants,
    )


def forcing_without_surface(inputs: Inputs) -> Records[Forcing]:
    """Return the core's `Forcing` for each row, without what depends on the radiometer.

    The caller must set the surface temperature and the canopy's fraction of the view.
    """
    return records(Forcing, len(inputs), **_forcing_columns_without_surface(inputs))


def _forcing_columns(inputs: Inputs) -> Columns[Forcing]:
    forcing = _forcing_columns_without_surface(inputs)
    forcing["surface_temperature"] = weather.surface_temperature(inputs, forcing["sky_longwave"])
    forcing["in_view"] = radiation.radiometer_canopy_fraction(inputs, forcing["canopy"])
    return forcing


def deficit_settings(inputs: Inputs) -> Records[Settings]:
    """Return the `Settings` for `transpiration_deficit`. G is by ratio, so rows are independent."""
    return _settings(inputs, "pm", ground_flux.RATIO)


def transpiration_deficit(inputs: Inputs, forcing: Records[Forcing]) -> Floats:
    """Return the fraction by which transpiration falls short of its unstressed rate in each row."""
    fluxes, settings = records(Fluxes, len(forcing)), deficit_settings(inputs)
    across_rows(core.solve, fluxes, forcing, settings, records(core.Workspace))
    return fluxes["shortfall"]


def _explain_flags(inputs: Inputs, flags: np.ndarray) -> None:
    """Add a warning for each flag that the user can do something about."""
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
    """Return the columns that `tseb` describes. By default, `shared_work` sets the threads."""
    inputs.require_subdaily("The two-source energy balance")
    method = soil_heat or inputs.site.models.soil_heat
    settings = _settings(inputs, form, _GROUND_MODELS.get(method, ground_flux.RATIO))
    table_forcing = sources = None
    if method not in ("ratio", "phase"):  # Those two need only one block's forcing at a time.
        table_forcing = records(Forcing, len(inputs), **_forcing_columns(inputs))
        table_forcing["ground"], sources = select_flux(inputs, method, table_forcing, settings)
    outputs = {name: np.empty(len(inputs)) for name in _OUTPUTS}
    flags = np.empty(len(inputs), np.int8)

    def solve_block(first: int) -> None:
        rows = slice(first, first + shared_work.BLOCK_ROWS)
        forcing = (
            _forcing_columns(inputs.slice_rows(rows))
            if table_forcing is None
            else table_forcing[rows]
        )
        fluxes = {name: np.empty(len(flags[rows])) for name in vars(Fluxes())}
        flags[rows] = across_rows(
            core.solve_fluxes, fluxes, forcing, settings, records(core.Workspace)
        )
        across_rows(close_balance, fluxes, records(Network), forcing, settings)
        for name, (part, *others) in _OUTPUTS.items():
            outputs[name][rows] = sum((fluxes[other] for other in others), fluxes[part])

    with ThreadPoolExecutor(threads or shared_work.thread_count()) as pool:
        list(pool.map(solve_block, range(0, len(inputs), shared_work.BLOCK_ROWS)))
    _explain_flags(inputs, flags)

    suffix = f"TSEB_{form.upper()}"
    frame = inputs.make_frame({f"{name}_{suffix}": values for name, values in outputs.items()})
    frame[f"FLAG_{suffix}"] = pd.Categorical.from_codes(flags, pd.Index(FLAG_NAMES.values()))
    if sources is not None:
        codes = np.where(np.isnan(outputs["G"]), -1, sources)
        frame[f"FLAG_G_{suffix}"] = pd.Categorical.from_codes(codes, pd.Index(SOURCE_NAMES))
    return frame


def tseb(
    table: pd.DataFrame,
    site: Site,
    form: TsebForm = "pm",
    soil_heat: SoilHeatMethod | None = None,
    threads: int = 1,
) -> pd.DataFrame:
    """Solve the two-source energy balance of soil and canopy from a surface temperature.

    Parameters
    ----------
    table : pandas.DataFrame
        Intervals of 3 hours or less, as `load_table` returns them. It needs a surface
        temperature (T_CANOPY, T_SURFACE or LW_OUT), TA [degC], WS [m/s], SW_IN [W/m2] and a
        humidity. PA, LW_IN and SW_OUT are used if they are present.
    site : Site
        The station, the radiometer's view, and the canopy's size unless the table has it.
    form : {"pm", "pt"}, default "pm"
        The equation for unstressed transpiration: Penman-Monteith or Priestley-Taylor.
    soil_heat : str, optional
        The method for soil heat flux, in place of the site's `models.soil_heat`. It is "auto",
        "measured", "ratio", "phase", "normalized", "inertia" or "combined". With "ratio" or
        "phase", rows are independent and the index may repeat.
    threads : int, default 1
        The number of threads to solve on. It does not change the result.

    Returns
    -------
    pandas.DataFrame
        These columns, for each row of the table. Each name ends with the form, as in LE_TSEB_PM.

        - NETRAD, G, H and LE [W/m2], the terms of the energy balance.
        - LE_SOIL and LE_CANOPY [W/m2], the parts of LE that are evaporation and transpiration.
        - T_SOIL and T_CANOPY [degC].
        - FLAG, which says how the row was solved, or why it was not.
        - FLAG_G, which names the source of G, unless the method is "ratio" or "phase".

    Raises
    ------
    InputError
        If an option is not valid, a column or the canopy's size is missing, or the intervals
        are too long.

    Examples
    --------
    The fluxes close the energy balance, and a warmer surface means less evapotranspiration.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     canopy=dict(lai=2.5, height=0.7),
    ... )
    >>> noons = dict(T_CANOPY=[29.0, 34.0], TA=30.0, RH=30.0, WS=3.0, SW_IN=900.0)
    >>> table = pd.DataFrame(noons, index=pd.date_range("2026-07-01 13:00", periods=2))
    >>> table["TIMESTAMP_START"] = table.index - pd.Timedelta(minutes=30)
    >>> fluxes = interrow.tseb(table, site, soil_heat="ratio")
    >>> residual = fluxes.eval("NETRAD_TSEB_PM - G_TSEB_PM - H_TSEB_PM - LE_TSEB_PM")
    >>> residual.abs().round().tolist()
    [0.0, 0.0]
    >>> cool, warm = fluxes["LE_TSEB_PM"]
    >>> cool > warm
    True
    """
    for name, value, choices in (
        ("form", form, get_args(TsebForm)),
        ("soil_heat", soil_heat or "auto", get_args(SoilHeatMethod)),
    ):
        if value not in choices:
            raise InputError(f"{name} cannot be {value!r}. {suggest_name(str(value), choices)}")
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
