"""The crop water stress index."""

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

MAX_SOIL_IN_VIEW = 0.25


def _warn_of_soil(inputs: Inputs, index: Floats) -> None:
    if canopy.optional_size(inputs, "LAI") is None or np.isnan(index).all():
        return
    soil = (
        1
        - radiation.radiometer_canopy_fraction(inputs, canopy.build_records(inputs))[
            ~np.isnan(index)
        ]
    )
    if (soil > MAX_SOIL_IN_VIEW).any():
        inputs.notes.append(
            f"Soil fills up to {np.nanmax(soil):.0%} of the radiometer's view. "
            "Hot soil reads as stress, so CWSI overstates it."
        )


def compute_stress(inputs: Inputs, surface: Floats) -> Records[stress.Stress]:
    """The core's Stress for each row."""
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
    found = records(stress.Stress, len(inputs))
    over_rows(stress.compute_stress, found, air, energy, r_air, inputs.sun["elevation"], surface)
    return found


def compute(inputs: Inputs) -> pd.DataFrame:
    inputs.require_subdaily("The crop water stress index")
    try:
        surface = weather.surface_temperature(inputs, weather.sky_longwave(inputs))
    except UnmetNeedError as lack:
        inputs.notes.append(f"The stress index has only its two limits. {lack}")
        surface = np.full(len(inputs), np.nan)
    if (lai := canopy.optional_size(inputs, "LAI")) is not None:
        surface = np.where(lai < BARE_LAI, np.nan, surface)
    found = compute_stress(inputs, surface)
    _warn_of_soil(inputs, found["index"])
    return inputs.make_frame(
        {"T_BASELINE": found["baseline"], "T_DRY": found["dry"], "CWSI": found["index"]}
    )


def cwsi(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """T_BASELINE and T_DRY [degC], the limits of canopy temperature, and CWSI between them.

    T_DRY and CWSI are NaN at night, under a low sun and in dim light.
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
