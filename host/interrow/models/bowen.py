"""The Bowen ratio energy balance."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.errors import UnmetNeedError
from interrow.inputs import weather
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.surface_layer import measured_soil_heat_flux
from interrow.site.file import Site
from interrow.site.methods import BowenLevel
from interrow_core import air

_WEAK_ENERGY = 50.0  # W m-2, about what a clear night loses


def _level(inputs: Inputs, level: BowenLevel, key: str) -> tuple[Floats, Floats]:
    temperature = inputs.configured_column(level.temperature, f"bowen.{key}.temperature")
    humidity = inputs.configured_column(level.vapour, f"bowen.{key}.vapour")
    if level.vapour.startswith("EA"):
        return temperature, humidity
    if level.vapour.startswith("RH"):
        return temperature, over_rows(air.vapour_from_humidity, temperature, humidity)
    if level.vapour.startswith("T_DP"):
        return temperature, over_rows(air.saturation_vapour_pressure, humidity)
    raise UnmetNeedError(f"bowen.{key}.vapour must name a column of EA, RH or T_DP.")


def _stand_ins(inputs: Inputs, latent: Floats, energy: Floats) -> Floats:
    """For rejected rows: the day's evaporative fraction, and nothing when there is no energy."""
    days, is_lit = DayGroups(inputs), ~np.isnan(latent) & (energy > _WEAK_ENERGY)
    used, had = (days.sum(np.where(is_lit, it, 0)) for it in (latent, energy))
    fraction = (used / np.where(had > 0, had, np.nan))[days.day_of_row]
    return np.where(np.isnan(latent), np.where(energy <= 0, 0, fraction * energy), latent)


def compute(inputs: Inputs) -> pd.DataFrame:
    if (given := inputs.site.bowen) is None:
        raise UnmetNeedError("The site file has no [bowen].")
    inputs.require_subdaily("The Bowen ratio")
    lower, upper = _level(inputs, given.lower, "lower"), _level(inputs, given.upper, "upper")
    net = inputs.required("NETRAD")
    if (ground := measured_soil_heat_flux(inputs)) is None:
        raise UnmetNeedError("There is no soil heat flux. Add [[soil.pits]], or map a G column.")
    psychrometric = over_rows(air.psychrometric_constant, weather.pressure(inputs))
    energy, moister = net - ground, lower[1] - upper[1]
    both = moister + psychrometric * (lower[0] - upper[0])
    unresolved = 2 * (given.vapour_resolution + psychrometric * given.temperature_resolution)
    rejections = {
        "missing_input": np.isnan(energy + both),
        "near_minus_one": np.abs(both) < given.margin * np.abs(moister),
        "small_gradients": np.abs(both) <= unresolved,
        "wrong_sign": energy * both < 0,
    }
    codes = np.select(list(rejections.values()), list(range(1, len(rejections) + 1)))
    latent = energy * moister / np.where(codes == 0, both, np.nan)
    strong = codes[(energy > 2 * _WEAK_ENERGY) & (codes != 1)]
    if len(strong) and (strong == len(rejections)).mean() > 0.5:
        inputs.notes.append(
            "The Bowen ratio's gradients point the wrong way through most of the daytime. "
            "Check that lower and upper are not swapped in [bowen]."
        )
    frame = inputs.make_frame(
        {
            "LE_BOWEN": latent,
            "H_BOWEN": energy - latent,
            "BOWEN_RATIO": both / np.where(moister == 0, np.nan, moister) - 1,
        }
    )
    frame["FLAG_BOWEN"] = pd.Categorical.from_codes(codes, pd.Index(["accepted", *rejections]))
    if inputs.site.filling.enabled:
        frame["LE_BOWEN_F"] = np.where(codes == 1, np.nan, _stand_ins(inputs, latent, energy))
    return frame


def bowen_ratio(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """LE_BOWEN and H_BOWEN [W m-2], from the two levels of [bowen], NETRAD, and pits or G.

    The fluxes are NaN unless FLAG_BOWEN is "accepted"; BOWEN_RATIO is given regardless.
    LE_BOWEN_F has stand-ins for the rejected rows, unless filling is off.
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="bowen",
    title="Bowen ratio",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"BOWEN_RATIO(_.*)?": "1"},
    is_requested=lambda site: site.bowen is not None,
    figures=(Figure("Bowen ratio fluxes", "(LE|H)_BOWEN", ("LE", "H")),),
)
