"""Latent and sensible heat by the Bowen ratio energy balance."""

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

_WEAK_ENERGY = 50.0  # W m-2, about what the surface loses on a clear night


def _read_level(inputs: Inputs, level: BowenLevel, key: str) -> tuple[Floats, Floats]:
    """Return the air temperature [degC] and vapour pressure [kPa] at one height."""
    temperature = inputs.configured_column(level.temperature, f"bowen.{key}.temperature")
    humidity = inputs.configured_column(level.vapour, f"bowen.{key}.vapour")
    if level.vapour.startswith("EA"):
        return temperature, humidity
    if level.vapour.startswith("RH"):
        return temperature, over_rows(air.vapour_from_humidity, temperature, humidity)
    if level.vapour.startswith("T_DP"):
        return temperature, over_rows(air.saturation_vapour_pressure, humidity)
    raise UnmetNeedError(f"bowen.{key}.vapour must name a column of EA, RH or T_DP.")


def _fill_rejected_rows(inputs: Inputs, latent: Floats, energy: Floats) -> Floats:
    """Fill gaps in LE with the day's evaporative fraction, or with 0 where there is no energy."""
    days, is_usable = DayGroups(inputs), ~np.isnan(latent) & (energy > _WEAK_ENERGY)
    latent_sum, energy_sum = (days.sum(np.where(is_usable, flux, 0)) for flux in (latent, energy))
    fraction = (latent_sum / np.where(energy_sum > 0, energy_sum, np.nan))[days.day_of_row]
    return np.where(np.isnan(latent), np.where(energy <= 0, 0, fraction * energy), latent)


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `bowen_ratio` describes."""
    if (settings := inputs.site.bowen) is None:
        raise UnmetNeedError("The site file has no [bowen].")
    inputs.require_subdaily("The Bowen ratio")
    lower_temperature, lower_vapour = _read_level(inputs, settings.lower, "lower")
    upper_temperature, upper_vapour = _read_level(inputs, settings.upper, "upper")
    net = inputs.required("NETRAD")
    if (ground := measured_soil_heat_flux(inputs)) is None:
        raise UnmetNeedError("There is no soil heat flux. Add [[soil.pits]], or map a G column.")
    psychrometric = over_rows(air.psychrometric_constant, weather.pressure(inputs))
    energy, vapour_difference = net - ground, lower_vapour - upper_vapour
    # This is the vapour difference times (1 + the Bowen ratio), in kPa.
    total_difference = vapour_difference + psychrometric * (lower_temperature - upper_temperature)
    resolution = 2 * (settings.vapour_resolution + psychrometric * settings.temperature_resolution)
    rejections = {
        "missing_input": np.isnan(energy + total_difference),
        "near_minus_one": np.abs(total_difference) < settings.margin * np.abs(vapour_difference),
        "small_gradients": np.abs(total_difference) <= resolution,
        "wrong_sign": energy * total_difference < 0,
    }
    codes = np.select(list(rejections.values()), list(range(1, len(rejections) + 1)))
    latent = energy * vapour_difference / np.where(codes == 0, total_difference, np.nan)
    daytime_codes = codes[(energy > 2 * _WEAK_ENERGY) & (codes != 1)]
    if len(daytime_codes) and (daytime_codes == len(rejections)).mean() > 0.5:
        inputs.notes.append(
            "The Bowen ratio's gradients point the wrong way through most of the daytime. "
            "Check that lower and upper are not swapped in [bowen]."
        )
    frame = inputs.make_frame(
        {
            "LE_BOWEN": latent,
            "H_BOWEN": energy - latent,
            "BOWEN_RATIO": total_difference
            / np.where(vapour_difference == 0, np.nan, vapour_difference)
            - 1,
        }
    )
    frame["FLAG_BOWEN"] = pd.Categorical.from_codes(codes, pd.Index(["accepted", *rejections]))
    if inputs.site.filling.enabled:
        frame["LE_BOWEN_F"] = np.where(
            codes == 1, np.nan, _fill_rejected_rows(inputs, latent, energy)
        )
    return frame


def bowen_ratio(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Divide the available energy into latent and sensible heat by the Bowen ratio.

    Parameters
    ----------
    table : pandas.DataFrame
        Intervals of 3 hours or less, as `load_table` returns them. It needs NETRAD [W/m2], the
        columns that `[bowen]` names, and either G [W/m2] or the columns of the site's soil pits.
    site : Site
        Its `[bowen]` section names the temperature and humidity at two heights.

    Returns
    -------
    pandas.DataFrame
        These columns, for each row of the table:

        - LE_BOWEN and H_BOWEN [W/m2], which are NaN unless the row is accepted.
        - BOWEN_RATIO, which is given for rejected rows too.
        - FLAG_BOWEN, which is "accepted" or the reason for rejecting the row.
        - LE_BOWEN_F [W/m2], which has estimates for rejected rows, unless filling is off.

    Raises
    ------
    InputError
        If the site has no `[bowen]`, a column is missing, or the intervals are too long.

    Examples
    --------
    At 100 kPa the psychrometric constant is 0.0665 kPa/K. Differences of 1 K and 0.133 kPa
    therefore give a ratio of 0.5, and LE is (450 - 50) / 1.5.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=100, utc_offset=-6),
    ...     bowen=dict(
    ...         lower=dict(temperature="TA_2", vapour="EA_2"),
    ...         upper=dict(temperature="TA_1", vapour="EA_1"),
    ...     ),
    ... )
    >>> noon = dict(TA_1=20.0, TA_2=21.0, EA_1=1.5, EA_2=1.633, PA=100.0, NETRAD=450.0, G=50.0)
    >>> table = pd.DataFrame(noon, index=pd.to_datetime(["2026-07-01 12:30"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-01 12:00")
    >>> fluxes = interrow.bowen_ratio(table, site).iloc[0]
    >>> print(f"{fluxes.BOWEN_RATIO:.2f} {fluxes.LE_BOWEN:.0f} {fluxes.FLAG_BOWEN}")
    0.50 267 accepted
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
