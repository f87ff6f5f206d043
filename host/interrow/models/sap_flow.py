"""Transpiration from sap flow, by stem heat balance (Sakuratani 1981; Baker and van Bavel 1987)."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import HOUR_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.daily import DayGroups, flux_to_depth
from interrow.inputs.seasons import crop_seasons, single_crop
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.site.file import Site
from interrow.site.water import SapFlow, SapGauge
from interrow.variables import sensor_columns

_THERMOCOUPLE_SENSITIVITY = 0.040  # mV K-1, of type T
_SAP_SPECIFIC_HEAT = 4.186  # J g-1 K-1
_MIN_POWER = 0.005  # W; with less, the heater is off
# Van Bavel's filter sets the flow to zero if the sap both warms by less than the first of these
# [K] and carries less than the second as a fraction of the heat.
_LOW_FLOW_WARMING, _LOW_FLOW_HEAT_FRACTION = 0.75, 0.2
_MIN_WARMING = 0.25  # K; a thermocouple's offset would swamp a smaller rise
_MAX_FLOW = 0.42  # g s-1 for each cm2 of stem
_BEFORE_DAWN = (2, 5)  # hours of solar time


def _sheath_conductance(
    inputs: Inputs, radial_heat: Floats, radial_signal: Floats, key: str
) -> Floats:
    """Return the conductance [W mV-1] of a gauge's sheath in each row.

    It is found for each day from the hours before dawn, when the sap is still. All the heat [W]
    that is not conducted along the stem then leaves through the sheath.
    """
    station, days = inputs.site.site, DayGroups(inputs)
    hour = (inputs.midpoints - inputs.midpoints.astype("datetime64[D]")) / np.timedelta64(1, "h")
    solar_hour = (hour + station.longitude / 15 - station.utc_offset) % 24
    is_still = (
        (solar_hour >= _BEFORE_DAWN[0]) & (solar_hour <= _BEFORE_DAWN[1]) & (radial_signal > 0)
    )
    is_still &= inputs.sun["elevation"] < 0
    apparent = pd.Series(radial_heat / np.where(is_still, radial_signal, np.nan))
    daily = apparent.where(apparent > 0).groupby(days.day_of_row).median()
    if daily.isna().all():
        inputs.notes.append(
            f"{key} has no readings before dawn, from which to find the conductance of its "
            "sheath. Set sheath for that gauge."
        )
    return np.asarray(
        daily.reindex(range(len(days.dates))).ffill(limit=2).to_numpy()[days.day_of_row]
    )


def _flow_by_heat_balance(inputs: Inputs, gauge: SapGauge, key: str) -> Floats:
    """Return a gauge's sap flow [g h-1] from its signals, neglecting heat stored in the stem."""
    assert gauge.resistance and gauge.diameter and gauge.spacing
    volts, ah, bh, ch = (
        inputs.configured_column(getattr(gauge, signal), f"{key}.{signal}")
        for signal in ("heater", "ah", "bh", "ch")
    )
    power, area = volts**2 / gauge.resistance, np.pi * gauge.diameter**2 / 4
    power = np.where(power > _MIN_POWER, power, np.nan)
    axial_heat = gauge.conductivity * area * (bh - ah) / _THERMOCOUPLE_SENSITIVITY / gauge.spacing
    sap_heat = (
        power
        - axial_heat
        - ch * (gauge.sheath or _sheath_conductance(inputs, power - axial_heat, ch, key))
    )
    warming = (ah + bh) / 2 / _THERMOCOUPLE_SENSITIVITY
    flow = sap_heat / (_SAP_SPECIFIC_HEAT * np.where(warming > _MIN_WARMING, warming, np.nan))
    is_still = (sap_heat < 0) | (
        (warming < _LOW_FLOW_WARMING) & (sap_heat < _LOW_FLOW_HEAT_FRACTION * power)
    )
    return HOUR_SECONDS * np.where(
        is_still, 0, np.where(flow > _MAX_FLOW * area * 1e4, np.nan, flow)
    )


def _populations(inputs: Inputs) -> Floats:
    """Return the plants per square metre in each row, or NaN if its season does not give them."""
    plants, unknown_seasons = np.full(len(inputs), np.nan), []
    for season in crop_seasons(inputs.site):
        rows = season.contains(inputs.midpoints)
        if growth := season.canopy.growth:
            plants[rows] = growth.population
        elif rows.any():
            unknown_seasons.append(season.key)
    if np.isnan(plants).all():
        raise UnmetNeedError(
            "Sap flow needs the number of plants in a square metre. Set plants under [sap_flow]."
        )
    inputs.notes += [
        f"Sap flow gives no transpiration in {key}, which has no growth.population."
        for key in unknown_seasons
    ]
    return plants


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `sap_flow` describes."""
    settings = inputs.site.sap_flow or SapFlow()
    gauges = settings.gauges or [
        SapGauge(name=name.removeprefix("SAP_RATE").lstrip("_") or "0", rate=name)
        for name in sensor_columns("SAP_RATE", inputs.table.columns)
    ]
    if not gauges:
        raise UnmetNeedError("There is no SAP_RATE column, and no [[sap_flow.gauges]].")
    plants = settings.plants or _populations(inputs)
    if settings.plants and single_crop(inputs.site) is None:
        inputs.notes.append(
            "sap_flow.plants stands for every crop of [[season]]. Remove it to use each one's "
            "growth.population."
        )
    rates = {}
    for number, gauge in enumerate(gauges):
        key = f"sap_flow.gauges[{number}]"
        if not gauge.rate:
            inputs.require_subdaily("The stem heat balance")
        rates[f"SAP_RATE_GAUGE_{gauge.name}"] = (
            inputs.configured_column(gauge.rate, f"{key}.rate")
            if gauge.rate
            else _flow_by_heat_balance(inputs, gauge, key)
        )
    frame = inputs.make_frame(rates)
    mean_plant_rate = (frame / [gauge.size for gauge in gauges]).mean(axis="columns").to_numpy()
    depth = mean_plant_rate * plants / 1000 * inputs.seconds / HOUR_SECONDS
    return frame.assign(
        TRANSP_SAP_FLOW=depth,
        TRANSP_SAP_FLOW_N=frame.count(axis="columns").astype(float),
        LE_CANOPY_SAP_FLOW=depth / flux_to_depth(inputs, 1.0),
    )


def sap_flow(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate a field's transpiration from sap flow gauges.

    A gauge's raw signals are converted to flow by the stem heat balance (Sakuratani 1981; Baker and
    van Bavel 1987). The gauges' mean flow is then multiplied by the density of plants.

    Parameters
    ----------
    table : pandas.DataFrame
        Measurements, as `load_table` returns them. It needs SAP_RATE columns [g/h], or the raw
        signals that `[[sap_flow.gauges]]` name, at intervals of 3 hours or less.
    site : Site
        It gives the plants per square metre, as `sap_flow.plants` or as the crop's
        `growth.population`. If it lists no gauges, every SAP_RATE column is used.

    Returns
    -------
    pandas.DataFrame
        These columns, for each row of the table:

        - `SAP_RATE_GAUGE_<name>` [g/h], the flow in each plant.
        - TRANSP_SAP_FLOW [mm] and LE_CANOPY_SAP_FLOW [W/m2], the field's transpiration.
        - TRANSP_SAP_FLOW_N, the number of gauges that have a value.

    Raises
    ------
    InputError
        If there is no gauge, a gauge's column is missing, or the density of plants is unknown.

    Examples
    --------
    Eight plants that use an average of 75 g in an hour take 0.6 kg from a square metre.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     sap_flow=dict(plants=8),
    ... )
    >>> rates = dict(SAP_RATE_1=100.0, SAP_RATE_2=50.0)
    >>> table = pd.DataFrame(rates, index=pd.to_datetime(["2026-07-01 13:00"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-01 12:00")
    >>> interrow.sap_flow(table, site)["TRANSP_SAP_FLOW"].round(2).item()
    0.6
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="sap_flow",
    title="Sap flow",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    is_requested=lambda site: site.sap_flow is not None,
    figures=(
        Figure("Sap flow of each plant", "SAP_RATE_GAUGE_.*"),
        Figure("Transpiration", "LE_CANOPY_.*", ("LE_CANOPY_TSEB_PM", "LE_CANOPY_TSEB_PT")),
    ),
    is_reference_measurement=True,
)
