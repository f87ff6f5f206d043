"""The water in a soil profile, its deep flux by Darcy's law, and ET as what is left."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, as_record, over_rows, records
from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.models import profiles
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.water_supply import WaterSupply, inputs_with_rain, require_horizons
from interrow.site.file import Site
from interrow.site.water import WaterBalance
from interrow.solvers import hydraulics

_LONGEST_APART = 31 * DAY_SECONDS  # of two readings
_SHALLOWEST = 0.5  # m; a thinner profile's ET is given only if asked for
_FAST_FLUX = 5.0  # mm a day, on average
_PLACE_IN_DAY = {"start": 0.0, "middle": 0.5, "end": 1.0}


def _wetness(
    site: Site, depth: float, water: Floats
) -> tuple[Floats, Records[hydraulics.HydraulicState]]:
    """The head [m], and the soil's state at it."""
    horizons = [it for it in require_horizons(site) if it.bottom >= depth]
    if not horizons:
        raise UnmetNeedError(f"[[soil.horizons]] end above the probe at {depth:g} m. Extend them.")
    soil, found = as_record(horizons[0].hydraulics), records(hydraulics.HydraulicState, len(water))
    head = over_rows(hydraulics.head_at, soil, np.nan_to_num(water))
    over_rows(hydraulics.compute_hydraulic_state, found, soil, head)
    # Past the wilting point the curve is a guess, and its suctions would swamp the gradient.
    driest = over_rows(hydraulics.head_at, soil, horizons[0].hydraulics.wilting_point)
    return np.where(np.isnan(water), np.nan, np.maximum(head, driest)), found


def _darcy(site: Site, waters: dict[float, Floats], bottom: float) -> Floats:
    """Downward [mm s-1], between the probes on either side of the bottom."""
    lower = min(it for it in waters if it >= bottom)
    upper = max(it for it in waters if it < bottom)
    (above, wet_above), (below, wet_below) = (
        _wetness(site, it, waters[it]) for it in (upper, lower)
    )
    conductivity = np.sqrt(wet_above["conductivity"] * wet_below["conductivity"])
    return np.asarray(1000 * conductivity * (1 + (above - below) / (lower - upper)))


def _storage(waters: dict[float, Floats], bottom: float) -> Floats:
    edges = np.minimum([*profiles.layer_tops(waters), bottom], bottom)
    layers = zip(np.diff(edges), waters.values(), strict=True)
    return np.asarray(1000 * sum(thickness * it for thickness, it in layers if thickness > 0))


class _Readings:
    """When the profile was read, and how to carry what was read to other times."""

    def __init__(self, inputs: Inputs, is_read: np.ndarray, place: float) -> None:
        self._rows, self._place, self._seconds = np.flatnonzero(is_read), place, inputs.seconds
        self._times = self.at_readings(inputs.seconds)
        ends, apart = (
            np.cumsum(inputs.seconds),
            np.diff(self._times, prepend=-np.inf, append=np.inf),
        )
        longest = _LONGEST_APART if inputs.site.filling.enabled else inputs.seconds.max()
        edges = np.searchsorted(self._times, [ends - inputs.seconds + 1e-3, ends - 1e-3])
        # A short row's reading serves for its own edges, so that the first and last days count.
        self.is_covered = (apart[edges] <= longest).all(axis=0) | (is_read & (not inputs.is_daily))

    def at_readings(self, depths: Floats) -> Floats:
        """The running sum of each row's depth."""
        return np.asarray((np.cumsum(depths) - (1 - self._place) * depths)[self._rows])

    def between(self, values: Floats) -> Floats:
        """In a line from one reading to the next."""
        middles = np.cumsum(self._seconds) - self._seconds / 2
        return np.where(
            self.is_covered, np.interp(middles, self._times, values[self._rows]), np.nan
        )

    def used(self, added: Floats, storage: Floats, pace: Floats) -> Floats:
        """In each row: what went missing between two readings, shared out by the pace."""
        gone = self.at_readings(np.nan_to_num(added)) - storage[self._rows]
        edges, clock = np.append(0, np.cumsum(pace)), self.at_readings(pace)
        used = np.diff(np.interp(edges, clock, gone))
        unknown = np.diff(np.interp(edges, clock, self.at_readings(np.isnan(added) * 1.0))) > 1e-9
        return np.where(self.is_covered & ~unknown, used, np.nan)


def _bottom(depths: list[float], given: WaterBalance) -> float:
    if len(depths) < 2:
        raise UnmetNeedError("It needs water at two depths or more, in [[soil.probes]].")
    bottom = given.bottom or (depths[-1] + depths[-2]) / 2
    if given.drainage == "darcy" and not depths[0] < bottom <= depths[-1]:
        raise UnmetNeedError(
            f"water_balance.bottom must lie between probes, from {depths[0]:g} to {depths[-1]:g} "
            'm, for Darcy\'s law. Move it, or set drainage = "none".'
        )
    return bottom


def _cautions(site: Site, bottom: float, drained: Floats | None) -> list[str]:
    found = []
    if (roots := site.root_depth) and roots > bottom:
        found.append(
            f"The soil water balance ends at {bottom:g} m, above the roots' {roots:g}, "
            "so its ET lacks what they take from below."
        )
    if drained is None and not site.water_balance:
        found.append(
            "The soil water balance counts deep drainage as ET. Add [[soil.horizons]] to part them."
        )
    if drained is not None and pd.Series(drained).abs().mean() > _FAST_FLUX:
        found.append(
            f"Darcy's law gives over {_FAST_FLUX:g} mm a day at {bottom:g} m. Check the horizons "
            'there against the probes, or set drainage = "none" under [water_balance].'
        )
    return found


def compute(given_inputs: Inputs) -> pd.DataFrame:
    site = given_inputs.site
    given = site.water_balance or WaterBalance()
    probes = {it.depth: it.water for it in site.soil.probes if it.water}
    bottom, supply = _bottom(list(probes), given), WaterSupply(given_inputs)
    inputs, days = supply.inputs, DayGroups(supply.inputs)
    waters = {depth: profiles.read_water_content(inputs, name) for depth, name in probes.items()}
    storage = _storage(waters, bottom)
    has_flux = given.drainage == "darcy" and bool(site.soil.horizons or site.water_balance)
    flux = _darcy(site, waters, bottom) if has_flux else np.zeros(len(inputs))
    if not (is_read := ~np.isnan(storage + flux)).any():
        raise UnmetNeedError("No row has a reading from every water probe.")
    readings = _Readings(inputs, is_read, _PLACE_IN_DAY[given.read_at] if inputs.is_daily else 0.5)
    drained = readings.between(flux) * inputs.seconds
    columns = {"STORAGE_WATER_BALANCE": days.mean(storage)}
    if has_flux:
        columns["DRAINAGE_WATER_BALANCE"] = days.complete_sum(drained)
    if supply.rain is None and site.water_balance:
        inputs.notes.append("ET by soil water balance needs rain. Map P in [input.columns].")
    if supply.rain is not None and (site.water_balance or bottom >= _SHALLOWEST):
        added = (
            supply.rain
            + supply.irrigation
            - supply.measured_or_zero("RUNOFF")
            - np.nan_to_num(drained)
        )
        et = columns["ET_WATER_BALANCE"] = days.complete_sum(
            readings.used(added, storage, supply.demand)
        )
        share = days.sum(inputs.seconds * ~is_read) / DAY_SECONDS
        columns["ET_WATER_BALANCE_FILLED"] = np.where(np.isnan(et), np.nan, share)
        inputs.notes += _cautions(site, bottom, columns.get("DRAINAGE_WATER_BALANCE"))
    return pd.DataFrame(columns, days.dates)


def soil_water_balance(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """STORAGE_, DRAINAGE_ and ET_WATER_BALANCE [mm], with a row for each DATE.

    Storage needs water at two depths or more in [[soil.probes]]. Drainage, positive downward, also
    needs [[soil.horizons]], and ET needs P. Readings may be up to 31 days apart.
    """
    return compute(inputs_with_rain(table, site))


MODEL = ModelSpec(
    name="water_balance",
    title="Soil water balance",
    compute=lambda inputs: Tables(daily=compute(inputs)),
    units={"STORAGE_WATER_BALANCE": "mm"},
    is_requested=lambda site: site.water_balance is not None,
    figures=(
        Figure("Water in the profile", "STORAGE_.*"),
        Figure("Deep flux, downward", "DRAINAGE_.*"),
    ),
)
