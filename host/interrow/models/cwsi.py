"""The crop water stress index (CWSI), from canopy temperature and the weather."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.errors import UnmetNeedError
from interrow.inputs import canopy, weather
from interrow.inputs.table import Inputs
from interrow.models import radiation
from interrow.models.base import ModelSpec, Tables
from interrow.site.file import Site
from interrow_core import stress
from interrow_core.canopy import BARE_LAI
from interrow_core.reference_et import reference_available_energy
from interrow_core.transpiration import Air, compute_air_properties

MAX_SOIL_IN_VIEW = 0.25  # A greater fraction of soil in the radiometer's view gets a warning.


def _warn_if_soil_in_view(inputs: Inputs, index: Floats) -> None:
    if canopy.optional_size(inputs, "LAI") is None or np.isnan(index).all():
        return
    canopy_fraction = radiation.radiometer_canopy_fraction(inputs, canopy.build_records(inputs))
    soil_fraction = 1 - canopy_fraction[~np.isnan(index)]
    if (soil_fraction > MAX_SOIL_IN_VIEW).any():
        inputs.notes.append(
            f"Soil fills up to {np.nanmax(soil_fraction):.0%} of the radiometer's view. "
            "Hot soil reads as stress, so CWSI overstates it."
        )


def compute_stress(inputs: Inputs, surface: Floats) -> Records[stress.Stress]:
    """Return the core's `Stress` record for each row, given the surface temperature [degC]."""
    reference = weather.reference_weather(inputs)
    height = canopy.required_size(inputs, "CANOPY_HEIGHT")
    wind, wind_height, _ = weather.wind_above_canopy(inputs, height)
    air = records(Air, len(inputs))
    over_rows(
        compute_air_properties,
        air,
        reference["t_min"],
        reference["vapour"],
        weather.pressure(inputs),
    )
    energy = over_rows(reference_available_energy, reference, False)
    r_air = over_rows(stress.thom_oliver_resistance, wind, wind_height, height)
    result = records(stress.Stress, len(inputs))
    over_rows(stress.compute_stress, result, air, energy, r_air, inputs.sun["elevation"], surface)
    return result


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `cwsi` describes."""
    inputs.require_subdaily("The crop water stress index")
    try:
        surface = weather.surface_temperature(inputs, weather.sky_longwave(inputs))
    except UnmetNeedError as error:
        inputs.notes.append(f"The stress index has only its two limits. {error}")
        surface = np.full(len(inputs), np.nan)
    if (lai := canopy.optional_size(inputs, "LAI")) is not None:
        surface = np.where(lai < BARE_LAI, np.nan, surface)
    result = compute_stress(inputs, surface)
    _warn_if_soil_in_view(inputs, result["index"])
    return inputs.make_frame(
        {"T_BASELINE": result["baseline"], "T_DRY": result["dry"], "CWSI": result["index"]}
    )


def cwsi(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate the crop water stress index from canopy temperature.

    The index is 0 for a canopy as cool as a well-watered one, and 1 for a canopy as warm as one
    that does not transpire.

    Parameters
    ----------
    table : pandas.DataFrame
        Intervals of 3 hours or less, as `load_table` returns them. It needs TA [degC], WS [m/s],
        SW_IN [W/m2] and a humidity. The index itself also needs a surface temperature
        (T_CANOPY, T_SURFACE or LW_OUT).
    site : Site
        The station's position and heights, and the canopy's height unless the table has it.

    Returns
    -------
    pandas.DataFrame
        These columns, for each row of the table:

        - T_BASELINE [degC], the temperature of a well-watered canopy.
        - T_DRY [degC], the temperature of a canopy that does not transpire.
        - CWSI, the place of the measured temperature between those two.

        T_DRY and CWSI are NaN at night, under a low sun and in dim light.

    Raises
    ------
    InputError
        If the weather or the canopy's height is missing, or the intervals are too long.

    Examples
    --------
    A canopy whose temperature is halfway between the two limits has an index of 0.5.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     canopy=dict(lai=4.0, height=0.8),
    ... )
    >>> noon = dict(TA=30.0, RH=30.0, WS=3.0, SW_IN=900.0)
    >>> table = pd.DataFrame(noon, index=pd.to_datetime(["2026-07-01 13:00"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-01 12:30")
    >>> limits = interrow.cwsi(table, site)
    >>> table["T_SURFACE"] = (limits["T_BASELINE"] + limits["T_DRY"]) / 2
    >>> interrow.cwsi(table, site)["CWSI"].round(2).item()
    0.5
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="cwsi",
    title="Crop water stress index",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"CWSI(_.*)?": "1", "T_(BASELINE|DRY)(_.*)?": "degC"},
    reads_earlier_models=False,
    is_field_method=False,
    is_requested=lambda site: True,
)
