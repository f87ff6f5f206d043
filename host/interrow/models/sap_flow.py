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

_THERMOCOUPLE = 0.040  # mV K-1, of type T
_SAP_HEAT = 4.186  # J g-1 K-1
_LEAST_POWER = 0.005  # W; under it the heater is off
# With little warming, flow is nil if the sap takes little of the heat (van Bavel's filter).
_LEAST_WARMING, _LEAST_SHARE = 0.75, 0.2
_FAINTEST_WARMING = 0.25  # K; a thermocouple's offset would swamp less
_FASTEST = 0.42  # g s-1 for each cm2 of stem
_BEFORE_DAWN = (2, 5)  # hours of solar time


def _sheath(inputs: Inputs, unexplained: Floats, radial: Floats, key: str) -> Floats:
    """Each day's conductance [W mV-1], from the hours before dawn, when sap is still."""
    station, days = inputs.site.site, DayGroups(inputs)
    hour = (inputs.midpoints - inputs.midpoints.astype("datetime64[D]")) / np.timedelta64(1, "h")
    solar = (hour + station.longitude / 15 - station.utc_offset) % 24
    is_still = (solar >= _BEFORE_DAWN[0]) & (solar <= _BEFORE_DAWN[1]) & (radial > 0)
    is_still &= inputs.sun["elevation"] < 0
    apparent = pd.Series(unexplained / np.where(is_still, radial, np.nan))
    found = apparent.where(apparent > 0).groupby(days.day_of_row).median()
    if found.isna().all():
        inputs.notes.append(f"{key} has no readings before dawn to find its sheath from. Set it.")
    return np.asarray(
        found.reindex(range(len(days.dates))).ffill(limit=2).to_numpy()[days.day_of_row]
    )


def _heat_balance(inputs: Inputs, gauge: SapGauge, key: str) -> Floats:
    """In g h-1. The heat that the stem stores is neglected."""
    assert gauge.resistance and gauge.diameter and gauge.spacing
    volts, ah, bh, ch = (
        inputs.configured_column(getattr(gauge, it), f"{key}.{it}")
        for it in ("heater", "ah", "bh", "ch")
    )
    power, area = volts**2 / gauge.resistance, np.pi * gauge.diameter**2 / 4
    power = np.where(power > _LEAST_POWER, power, np.nan)
    along = gauge.conductivity * area * (bh - ah) / _THERMOCOUPLE / gauge.spacing
    carried = power - along - ch * (gauge.sheath or _sheath(inputs, power - along, ch, key))
    warming = (ah + bh) / 2 / _THERMOCOUPLE
    flow = carried / (_SAP_HEAT * np.where(warming > _FAINTEST_WARMING, warming, np.nan))
    is_still = (carried < 0) | ((warming < _LEAST_WARMING) & (carried < _LEAST_SHARE * power))
    return HOUR_SECONDS * np.where(
        is_still, 0, np.where(flow > _FASTEST * area * 1e4, np.nan, flow)
    )


def _populations(inputs: Inputs) -> Floats:
    """The plants in a square metre, for each row in a season that gives them."""
    plants, unknown = np.full(len(inputs), np.nan), []
    for season in crop_seasons(inputs.site):
        rows = season.contains(inputs.midpoints)
        if growth := season.canopy.growth:
            plants[rows] = growth.population
        elif rows.any():
            unknown.append(season.key)
    if np.isnan(plants).all():
        raise UnmetNeedError("It needs the plants in a square metre. Set plants under [sap_flow].")
    inputs.notes += [
        f"Sap flow gives no transpiration in {key}, which has no growth.population."
        for key in unknown
    ]
    return plants


def compute(inputs: Inputs) -> pd.DataFrame:
    given = inputs.site.sap_flow or SapFlow()
    gauges = given.gauges or [
        SapGauge(name=name.removeprefix("SAP_RATE").lstrip("_") or "0", rate=name)
        for name in sensor_columns("SAP_RATE", inputs.table.columns)
    ]
    if not gauges:
        raise UnmetNeedError("There is no SAP_RATE column, and no [[sap_flow.gauges]].")
    plants = given.plants or _populations(inputs)
    if given.plants and single_crop(inputs.site) is None:
        inputs.notes.append(
            "sap_flow.plants stands for every crop of [[season]]. Remove it to use each one's "
            "growth.population."
        )
    rates = {}
    for number, it in enumerate(gauges):
        key = f"sap_flow.gauges[{number}]"
        if not it.rate:
            inputs.require_subdaily("The stem heat balance")
        rates[f"SAP_RATE_GAUGE_{it.name}"] = (
            inputs.configured_column(it.rate, f"{key}.rate")
            if it.rate
            else _heat_balance(inputs, it, key)
        )
    frame = inputs.make_frame(rates)
    of_mean_plant = (frame / [it.size for it in gauges]).mean(axis="columns").to_numpy()
    depth = of_mean_plant * plants / 1000 * inputs.seconds / HOUR_SECONDS
    return frame.assign(
        TRANSP_SAP_FLOW=depth,
        TRANSP_SAP_FLOW_N=frame.count(axis="columns").astype(float),
        LE_CANOPY_SAP_FLOW=depth / flux_to_depth(inputs, 1.0),
    )


def sap_flow(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """TRANSP_SAP_FLOW [mm] and LE_CANOPY_SAP_FLOW [W m-2], from the gauges of [sap_flow].

    SAP_RATE_GAUGE_<name> is each plant's flow [g h-1], and TRANSP_SAP_FLOW_N the number of gauges
    with a value. Their mean is scaled by the plants in a square metre.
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
