"""The water in a soil profile, its deep flux by Darcy's law, and ET as the residual."""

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

_MAX_GAP_SECONDS = 31 * DAY_SECONDS  # between two readings
_MIN_PROFILE_DEPTH = 0.5  # m; a thinner profile's ET is given only if asked for
_MAX_PLAUSIBLE_FLUX = 5.0  # mm a day; a greater mean flux gets a warning
_DAY_FRACTIONS = {"start": 0.0, "middle": 0.5, "end": 1.0}


def _head_and_state(
    site: Site, depth: float, water: Floats
) -> tuple[Floats, Records[hydraulics.HydraulicState]]:
    """Return the pressure head [m] and hydraulic state at a probe's water content [m3 m-3]."""
    horizons = [horizon for horizon in require_horizons(site) if horizon.bottom >= depth]
    if not horizons:
        raise UnmetNeedError(f"[[soil.horizons]] end above the probe at {depth:g} m. Extend them.")
    soil, state = as_record(horizons[0].hydraulics), records(hydraulics.HydraulicState, len(water))
    head = over_rows(hydraulics.head_at, soil, np.nan_to_num(water))
    over_rows(hydraulics.compute_hydraulic_state, state, soil, head)
    # Past the wilting point the curve is a guess, and its suctions would swamp the gradient.
    driest = over_rows(hydraulics.head_at, soil, horizons[0].hydraulics.wilting_point)
    return np.where(np.isnan(water), np.nan, np.maximum(head, driest)), state


def _darcy_flux(site: Site, water_by_depth: dict[float, Floats], bottom: float) -> Floats:
    """Return the downward flux [mm s-1] between the probes on either side of `bottom` [m]."""
    lower = min(depth for depth in water_by_depth if depth >= bottom)
    upper = max(depth for depth in water_by_depth if depth < bottom)
    (upper_head, upper_state), (lower_head, lower_state) = (
        _head_and_state(site, depth, water_by_depth[depth]) for depth in (upper, lower)
    )
    conductivity = np.sqrt(upper_state["conductivity"] * lower_state["conductivity"])
    return np.asarray(1000 * conductivity * (1 + (upper_head - lower_head) / (lower - upper)))


def _storage(water_by_depth: dict[float, Floats], bottom: float) -> Floats:
    """Return the water [mm] that is stored above `bottom` [m] in each row."""
    edges = np.minimum([*profiles.layer_tops(water_by_depth), bottom], bottom)
    layers = zip(np.diff(edges), water_by_depth.values(), strict=True)
    return np.asarray(1000 * sum(thickness * water for thickness, water in layers if thickness > 0))


class _ReadingTimes:
    """The times at which the profile was read, which may be only a few of the table's rows.

    `row_fraction` is how far through its row a reading was taken. `is_covered` marks the rows that
    lie between readings that are close enough together.
    """

    def __init__(self, inputs: Inputs, is_read: np.ndarray, row_fraction: float) -> None:
        self._rows = np.flatnonzero(is_read)
        self._row_fraction = row_fraction
        self._seconds = inputs.seconds
        self._times = self.cumulative_at_readings(inputs.seconds)
        ends = np.cumsum(inputs.seconds)
        gaps = np.diff(self._times, prepend=-np.inf, append=np.inf)
        max_gap = _MAX_GAP_SECONDS if inputs.site.filling.enabled else inputs.seconds.max()
        edges = np.searchsorted(self._times, [ends - inputs.seconds + 1e-3, ends - 1e-3])
        # A reading covers the whole of a subdaily row, so that the first and last days count.
        self.is_covered = (gaps[edges] <= max_gap).all(axis=0) | (is_read & (not inputs.is_daily))

    def cumulative_at_readings(self, depths: Floats) -> Floats:
        """Return the running sum of an amount per row, at the moment of each reading."""
        return np.asarray((np.cumsum(depths) - (1 - self._row_fraction) * depths)[self._rows])

    def interpolate(self, values: Floats) -> Floats:
        """Return a value for each covered row, by linear interpolation between the readings."""
        middles = np.cumsum(self._seconds) - self._seconds / 2
        return np.where(
            self.is_covered, np.interp(middles, self._times, values[self._rows]), np.nan
        )

    def water_used(self, added: Floats, storage: Floats, demand: Floats) -> Floats:
        """Return the water [mm] that left the profile as ET in each row.

        Between two readings, that is the water `added` minus the gain in `storage`. It is shared
        among the rows in proportion to `demand`.
        """
        cumulative_use = self.cumulative_at_readings(np.nan_to_num(added)) - storage[self._rows]
        edges = np.append(0, np.cumsum(demand))
        demand_at_readings = self.cumulative_at_readings(demand)
        used = np.diff(np.interp(edges, demand_at_readings, cumulative_use))
        is_unknown = (
            np.diff(
                np.interp(
                    edges, demand_at_readings, self.cumulative_at_readings(np.isnan(added) * 1.0)
                )
            )
            > 1e-9
        )
        return np.where(self.is_covered & ~is_unknown, used, np.nan)


def _profile_bottom(depths: list[float], settings: WaterBalance) -> float:
    """Return the depth [m] of the balance, by default midway between the two deepest probes."""
    if len(depths) < 2:
        raise UnmetNeedError(
            "The soil water balance needs water content at two depths or more. "
            "List the sensors in [[soil.probes]]."
        )
    bottom = settings.bottom or (depths[-1] + depths[-2]) / 2
    if settings.drainage == "darcy" and not depths[0] < bottom <= depths[-1]:
        raise UnmetNeedError(
            f"water_balance.bottom must lie between probes, from {depths[0]:g} to {depths[-1]:g} "
            'm, for Darcy\'s law. Move it, or set drainage = "none".'
        )
    return bottom


def _warnings(site: Site, bottom: float, drained: Floats | None) -> list[str]:
    """Return warnings about anything that makes the balance's ET unreliable."""
    warnings = []
    if (roots := site.root_depth) and roots > bottom:
        warnings.append(
            f"The soil water balance ends at {bottom:g} m, above the roots' {roots:g}, "
            "so its ET lacks what they take from below."
        )
    if drained is None and not site.water_balance:
        warnings.append(
            "The soil water balance counts deep drainage as ET. "
            "Add [[soil.horizons]] to separate them."
        )
    if drained is not None and pd.Series(drained).abs().mean() > _MAX_PLAUSIBLE_FLUX:
        warnings.append(
            f"Darcy's law gives over {_MAX_PLAUSIBLE_FLUX:g} mm a day at {bottom:g} m. "
            'Check the horizons there against the probes, or set drainage = "none" under '
            "[water_balance]."
        )
    return warnings


def compute(original_inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `soil_water_balance` describes."""
    site = original_inputs.site
    settings = site.water_balance or WaterBalance()
    probes = {probe.depth: probe.water for probe in site.soil.probes if probe.water}
    bottom, supply = _profile_bottom(list(probes), settings), WaterSupply(original_inputs)
    inputs, days = supply.inputs, DayGroups(supply.inputs)
    water_by_depth = {
        depth: profiles.read_water_content(inputs, name) for depth, name in probes.items()
    }
    storage = _storage(water_by_depth, bottom)
    has_flux = settings.drainage == "darcy" and bool(site.soil.horizons or site.water_balance)
    flux = _darcy_flux(site, water_by_depth, bottom) if has_flux else np.zeros(len(inputs))
    if not (is_read := ~np.isnan(storage + flux)).any():
        raise UnmetNeedError("No row has a reading from every water probe.")
    readings = _ReadingTimes(
        inputs, is_read, _DAY_FRACTIONS[settings.read_at] if inputs.is_daily else 0.5
    )
    drained = readings.interpolate(flux) * inputs.seconds
    columns = {"STORAGE_WATER_BALANCE": days.mean(storage)}
    if has_flux:
        columns["DRAINAGE_WATER_BALANCE"] = days.complete_sum(drained)
    if supply.rain is None and site.water_balance:
        inputs.notes.append("ET by soil water balance needs rain. Map P in [input.columns].")
    if supply.rain is not None and (site.water_balance or bottom >= _MIN_PROFILE_DEPTH):
        added = (
            supply.rain
            + supply.irrigation
            - supply.measured_or_zero("RUNOFF")
            - np.nan_to_num(drained)
        )
        et = columns["ET_WATER_BALANCE"] = days.complete_sum(
            readings.water_used(added, storage, supply.demand)
        )
        filled_fraction = days.sum(inputs.seconds * ~is_read) / DAY_SECONDS
        columns["ET_WATER_BALANCE_FILLED"] = np.where(np.isnan(et), np.nan, filled_fraction)
        inputs.notes += _warnings(site, bottom, columns.get("DRAINAGE_WATER_BALANCE"))
    return pd.DataFrame(columns, days.dates)


def soil_water_balance(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate the water in a soil profile, its deep drainage, and ET as the residual.

    Parameters
    ----------
    table : pandas.DataFrame
        Measurements, as `load_table` returns them. It needs soil water [%] or permittivity at two
        depths or more, read at most 31 days apart. ET also needs rain as P [mm]. IRRIGATION and
        RUNOFF [mm] are used if they are present.
    site : Site
        Its `[[soil.probes]]` name the columns and give their depths. Drainage, which is by
        Darcy's law, needs `[[soil.horizons]]`. `[water_balance]` holds the options.

    Returns
    -------
    pandas.DataFrame
        Those of these columns that can be computed, with a row for each DATE:

        - STORAGE_WATER_BALANCE [mm], the day's mean water in the profile.
        - DRAINAGE_WATER_BALANCE [mm], positive downward.
        - ET_WATER_BALANCE [mm]. A profile shallower than 0.5 m has it only if the site has a
          `[water_balance]` section.
        - ET_WATER_BALANCE_FILLED, the fraction of the day in rows that have no reading.

    Raises
    ------
    InputError
        If there are fewer than two water probes, or no row has a reading from all of them.

    Examples
    --------
    The top 0.5 m of soil dries by 1 % of its volume each day, which is 5 mm.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     soil=dict(probes=[dict(depth=0.25, water="SWC_1"), dict(depth=0.75, water="SWC_2")]),
    ...     water_balance=dict(bottom=1.0, drainage="none", read_at="end"),
    ... )
    >>> ends = pd.date_range("2026-07-02", periods=3)
    >>> table = pd.DataFrame(dict(SWC_1=[30.0, 29.0, 28.0], SWC_2=25.0, P=0.0), index=ends)
    >>> table["TIMESTAMP_START"] = ends - pd.Timedelta(days=1)
    >>> interrow.soil_water_balance(table, site)["ET_WATER_BALANCE"].round(1).tolist()
    [nan, 5.0, 5.0]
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
