"""ET from a weighing lysimeter, with rain, irrigation, drainage and service visits set apart.

`mass_record` finds the events that interrupt steady evaporation. This module gives each event a
cause, and builds the tables. Masses are in mm of water.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.mass_record import Mask, MassEvent, MassRecord, find_runs
from interrow.models.water_supply import WaterSupply, clear_sky_demand, inputs_with_rain
from interrow.site.file import Site
from interrow.site.water import Lysimeter

_FLAGS = ("steady", "rain", "irrigation", "drainage", "service", "gap", "missing_input")
# The start of the column's name for each cause of an event.
_TERMS = {"rain": "P", "irrigation": "IRRIGATION", "drainage": "DRAINAGE", "service": "SERVICE"}

_MIN_READINGS = 6
_MAX_UNCHANGED_SECONDS = 12 * HOUR_SECONDS  # The scale is stuck if unchanged through more daylight.
_MAX_DRAINAGE_FRACTION = 0.15  # If more of the rows are flagged as drainage, the user is warned.
_SUDDEN_SECONDS = 900  # No irrigation is over this quickly.


def _timed_depths(inputs: Inputs, depths: Floats | None) -> Floats:
    """Return each row's depth [mm], but 0 on days whose total was spread evenly over the rows.

    Such a total does not say when the water fell.
    """
    if depths is None:
        return np.zeros(len(inputs))
    days = DayGroups(inputs)
    is_shared = (days.minimum(depths) > 0) & np.isclose(days.minimum(depths), days.maximum(depths))
    return np.where(is_shared[days.day_of_row], 0, np.nan_to_num(depths))


def _usable_readings(inputs: Inputs) -> Floats:
    """Return LYSIMETER [mm], with NaN and a warning wherever the scale was stuck."""
    readings = inputs.required("LYSIMETER")
    run = np.cumsum(np.append(True, readings[1:] != readings[:-1]))
    is_stuck = (
        np.bincount(run, inputs.seconds * (inputs.sun["elevation"] > 0)) > _MAX_UNCHANGED_SECONDS
    )
    if is_stuck.any():
        first = inputs.table.index[is_stuck[run]][0]
        inputs.notes.append(
            f"LYSIMETER is stuck at one value, first at {first}, and left out there."
        )
    return np.where(is_stuck[run], np.nan, readings)


class _MassBalance:
    """The water that a lysimeter gained and lost in each row, by cause."""

    def __init__(self, supply: WaterSupply, settings: Lysimeter) -> None:
        inputs = self._inputs = supply.inputs
        self._supply, self._days, self._filling = supply, DayGroups(inputs), inputs.site.filling
        readings, outflow = _usable_readings(inputs), supply.measured_or_zero("DRAINAGE")
        if (~np.isnan(readings)).sum() < _MIN_READINGS:
            raise UnmetNeedError(f"LYSIMETER has under {_MIN_READINGS} usable readings.")
        drained = np.nan_to_num(outflow)
        self._record = record = MassRecord(
            readings + np.cumsum(drained) - drained / 2,
            inputs.seconds / HOUR_SECONDS,
            supply.demand,
            np.maximum(supply.demand, clear_sky_demand(inputs)),
        )
        self._rain = _timed_depths(inputs, supply.rain)
        self._metered = _timed_depths(inputs, supply.measured_or_zero("IRRIGATION"))
        self._is_watered = (
            self._days.sum(np.nan_to_num(supply.irrigation))[self._days.day_of_row] > 0
        )
        self._is_visited = np.zeros(len(inputs), bool)
        for visit in settings.visits:
            self._is_visited |= (inputs.table.index > visit.start) & (inputs.start < visit.end)
        self.terms = {name: np.zeros(len(inputs)) for name in _TERMS} | {"drainage": drained.copy()}
        self.flags = np.where(record.has_reading, 0, _FLAGS.index("gap"))
        self.is_estimated = ~record.has_reading
        gauged = self._rain + self._metered
        is_known = (gauged > 0) | self._is_visited | np.isnan(outflow) & record.has_reading
        is_dimmed = (self._rain > 0) & np.isnan(supply.grass_et)
        events = record.find_events(is_known[1:] | is_known[:-1], gauged, is_dimmed)
        steady_mass = record.remove_events(events)
        for event in events:
            self._record_event(event, steady_mass)
        mass = record.smooth(
            steady_mass, settings.smoothing / 60, inputs.sun["extraterrestrial"] <= 0
        )
        # A reading applies at its row's midpoint, so the record is extended at both ends.
        extended = np.pad(mass, 1, "reflect", reflect_type="odd")
        self.et = -np.diff(extended[1:] + extended[:-1]) / 2
        self.flags[self._unbridged_gaps()] = _FLAGS.index("missing_input")
        if (self.flags == _FLAGS.index("drainage")).mean() > _MAX_DRAINAGE_FRACTION:
            inputs.notes.append(
                "LYSIMETER often falls faster than water can evaporate. If it is in kg, give it "
                "a scale of 1 over the area in m2. If it drains freely, map DRAINAGE."
            )

    def _classify_event(self, event: MassEvent, rows: slice) -> str:
        """Return the likeliest cause of an event, as a key of `_TERMS`."""
        rain, metered = self._rain[rows].sum(), self._metered[rows].sum()
        if self._is_visited[rows].any():
            return "service"
        if rain + metered > 0:
            # A gauge under a sprinkler catches the irrigation too.
            return "irrigation" if metered > 0.5 * rain else "rain"
        step_sizes = np.abs(np.diff(self._record.mass[rows]))
        is_sudden = (step_sizes > 0.1 * step_sizes.max()).sum() * self._inputs.seconds[rows][
            0
        ] <= _SUDDEN_SECONDS
        if event.mass_change == 0 or abs(event.mass_change) < 0.25 * step_sizes.max():
            return "service"  # Something was put on and taken off again.
        if event.mass_change < 0:
            return "drainage"
        if self._is_watered[rows].any():
            return "irrigation"
        if is_sudden:
            return "service"
        is_dry = self._supply.rain is not None and self._supply.rain[rows].sum() == 0
        return "irrigation" if is_dry and event.mass_change > 1 else "rain"

    def _record_event(self, event: MassEvent, steady_mass: Floats) -> None:
        """Flag an event's rows, and share its change of mass among them."""
        rows, steps = slice(event.first, event.last + 1), slice(event.first, event.last)
        inside = slice(event.first + 1, max(event.last, event.first + 2))
        if np.isnan(event.mass_change):
            self.flags[event.first + 1 : event.last + 1] = _FLAGS.index("missing_input")
            return
        cause = self._classify_event(event, rows)
        self.flags[inside] = _FLAGS.index(cause)
        self.is_estimated[inside] |= not event.is_gauged
        changes = np.diff(self._record.mass[rows] - steady_mass[rows])
        amounts = {cause: -event.mass_change if cause == "drainage" else event.mass_change}
        if cause in ("rain", "irrigation"):
            drained = max(-changes[self._record.is_loss[steps]].sum(), -event.mass_change, 0)
            amounts = {cause: event.mass_change + drained, "drainage": drained}
        for name, amount in amounts.items():
            is_loss = name == "drainage" or amount < 0
            shares = np.maximum(-changes if is_loss else changes, 0) + 1e-12
            self.terms[name][event.first + 1 : event.last + 1] += amount * shares / shares.sum()

    def _unbridged_gaps(self) -> Mask:
        """Return a mask of the gaps that are at an end or over a day long, or all if filling is
        off.
        """
        is_unbridged = np.zeros(len(self.flags), bool)
        max_seconds = DAY_SECONDS * self._filling.enabled
        for first, last in find_runs(~self._record.has_reading):
            is_at_end = first == 0 or last == len(is_unbridged)
            is_unbridged[first:last] = (
                is_at_end or self._inputs.seconds[first:last].sum() > max_seconds
            )
        return is_unbridged

    def tables(self) -> Tables:
        """Return ET and the other changes of mass [mm], for each interval and for each day."""
        inputs, days, demand = self._inputs, self._days, self._supply.demand
        depths = {"ET": self.et} | {_TERMS[name]: values for name, values in self.terms.items()}
        is_missing = self.flags == _FLAGS.index("missing_input")
        columns = {
            f"{name}_LYSIMETER": np.where(is_missing, np.nan, values)
            for name, values in depths.items()
        }
        daily = pd.DataFrame(
            {name: days.complete_sum(values) for name, values in columns.items()}, days.dates
        )
        is_too_uncertain = days.sum(
            demand * self.is_estimated
        ) > self._filling.most_filled * days.sum(demand)
        daily.loc[is_too_uncertain, "ET_LYSIMETER"] = np.nan
        filled_fraction = days.sum(inputs.seconds * self.is_estimated) / DAY_SECONDS
        daily.insert(
            1,
            "ET_LYSIMETER_FILLED",
            np.where(daily["ET_LYSIMETER"].isna(), np.nan, filled_fraction),
        )
        intervals = inputs.make_frame(columns)
        intervals["FLAG_LYSIMETER"] = pd.Categorical.from_codes(self.flags, pd.Index(_FLAGS))
        return Tables(intervals, daily)


def _from_daily_weighings(supply: WaterSupply) -> Tables:
    """Return ET from daily rows, which show no events, so that gauges must account for them all."""
    if supply.rain is None:
        raise UnmetNeedError("Daily weighings need rain. Map P in [input.columns].")
    gained = np.diff(supply.inputs.required("LYSIMETER"), prepend=np.nan)
    et = supply.rain + supply.irrigation - supply.measured_or_zero("DRAINAGE") - gained
    days = DayGroups(supply.inputs)
    for visit in (supply.inputs.site.lysimeter or Lysimeter()).visits:
        et[(supply.inputs.table.index > visit.start) & (supply.inputs.start < visit.end)] = np.nan
    daily = pd.DataFrame({"ET_LYSIMETER": days.complete_sum(et)}, days.dates)
    return Tables(supply.inputs.make_frame({"ET_LYSIMETER": et}), daily)


def compute(inputs: Inputs) -> Tables:
    """Return the tables of intervals and of days that `lysimeter_et` describes."""
    inputs.required("LYSIMETER")
    if inputs.is_daily:
        tables = _from_daily_weighings(WaterSupply(inputs))
    else:
        inputs.require_subdaily("A lysimeter record that is not daily")
        tables = _MassBalance(WaterSupply(inputs), inputs.site.lysimeter or Lysimeter()).tables()
    return replace(tables, intervals=tables.intervals.reindex(inputs.table.index))


def lysimeter_et(table: pd.DataFrame, site: Site, *, daily: bool = False) -> pd.DataFrame:
    """Calculate ET from a weighing lysimeter's record of mass.

    Rain, irrigation, drainage and service visits are found in the record and set apart from ET.

    Parameters
    ----------
    table : pandas.DataFrame
        Measurements, as `load_table` returns them. It needs LYSIMETER, the mass in mm of water.
        P, IRRIGATION, DRAINAGE [mm] and the weather are used if they are present. Daily rows
        need P, and other rows must be 3 hours long or less.
    site : Site
        The station's position. `[lysimeter]` may set the smoothing and list service visits.
    daily : bool, default False
        Whether to return a row for each DATE instead of one for each interval.

    Returns
    -------
    pandas.DataFrame
        ET_LYSIMETER [mm]. Unless the table's rows are whole days, there are also these columns:

        - P_LYSIMETER, IRRIGATION_LYSIMETER, DRAINAGE_LYSIMETER and SERVICE_LYSIMETER [mm], the
          other changes of mass.
        - FLAG_LYSIMETER, which says what happened in each interval.
        - ET_LYSIMETER_FILLED, in place of the flag if `daily` is true. It is the fraction of the
          day in which ET was estimated.

    Raises
    ------
    InputError
        If there are too few readings, an interval is repeated, or daily rows have no P.

    Examples
    --------
    The lysimeter loses 6 mm on the second day. On the third it gains 15.5 mm from 20 mm of rain.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(site=dict(latitude=35, longitude=-102, elevation=1170, utc_offset=-6))
    >>> ends = pd.date_range("2026-07-02", periods=3)
    >>> table = pd.DataFrame(dict(LYSIMETER=[500, 494, 509.5], P=[0, 0, 20.0]), index=ends)
    >>> table["TIMESTAMP_START"] = ends - pd.Timedelta(days=1)
    >>> interrow.lysimeter_et(table, site, daily=True)["ET_LYSIMETER"].tolist()
    [nan, 6.0, 4.5]
    """
    tables = compute(inputs_with_rain(table, site))
    return tables.daily if daily else tables.intervals


MODEL = ModelSpec(
    name="lysimeter",
    title="Weighing lysimeter",
    compute=compute,
    units={"SERVICE_LYSIMETER": "mm"},
    is_requested=lambda site: site.lysimeter is not None,
    figures=(
        Figure("Lysimeter ET", "ET_LYSIMETER", ("ETO",)),
        Figure("Lysimeter events", "(P|IRRIGATION|DRAINAGE|SERVICE)_LYSIMETER", ("P",)),
    ),
    is_reference_measurement=True,
)
