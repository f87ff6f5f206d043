"""ET from a weighing lysimeter, with rain, irrigation, drainage and service visits set apart.

A lysimeter's record, parted into steady evaporation and the events that interrupt it.

There is a reading for each row, in mm. Step i leads from reading i to the next.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.water_supply import WaterSupply, clear_sky_demand, inputs_with_rain
from interrow.site.file import Site
from interrow.site.water import Lysimeter

Mask = NDArray[np.bool_]

_FINEST = 0.005  # mm; no scale is taken to be better
_SIGMAS = 4.5  # beyond which a change is not wind
_DEW = 0.07  # mm an hour, the most that a night's radiation can condense (Monteith 1957)
_MOST_ET = 2.0  # times the pace of grass
_MOST_NIGHT_ET = 0.25  # mm an hour
_SPANS = (0, 0.5, 2)  # hours over which gains and losses are sought, so that slow ones show too
_FLANK, _NIGHT_WINDOW, _NOISE_WINDOW = 2.0, 4.0, 3.0  # hours
_FEWEST = 3  # readings on each side of an event


class MassEvent(NamedTuple):
    first: int  # the last reading before it
    last: int  # the first after it
    mass_change: float  # what it added. NaN at an end of the record
    is_gauged: bool  # the jump is the gauges', so that ET in it is measured


def find_runs(marked: Mask) -> list[tuple[int, int]]:
    """The start of each run of marks, and the place after its end."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def centred_window(
    values: NDArray[np.floating], count: int
) -> "pd.api.typing.Rolling[pd.Series[float]]":
    return pd.Series(values).rolling(count | 1, center=True, min_periods=1)


class MassRecord:
    """`pace` is what ET follows in each row, and `clear` the most that grass might use."""

    def __init__(self, readings: Floats, hours: Floats, pace: Floats, clear: Floats) -> None:
        self.has_reading = ~np.isnan(readings)
        self._pace, self.cumulative_demand = pace, np.cumsum(pace) - pace / 2
        self.mass = np.interp(
            self.cumulative_demand,
            self.cumulative_demand[self.has_reading],
            readings[self.has_reading],
        )
        self._per_hour, self._hours = 1 / float(np.median(hours)), (hours[1:] + hours[:-1]) / 2
        self._clear = centred_window(clear, self._count(2, 3)).max().to_numpy()[1:]
        bends = np.pad(np.abs(np.diff(readings, 2)), 1, constant_values=np.nan)
        typical = (
            centred_window(bends, self._count(_NOISE_WINDOW, 25))
            .median()
            .ffill()
            .bfill()
            .to_numpy()
        )
        self.noise = np.fmax(1.483 * typical / np.sqrt(6), _FINEST)
        self.is_gain, self.is_loss = self._surprises()

    def _count(self, hours: float, least: int) -> int:
        return max(round(hours * self._per_hour), least)

    def _surprises(self) -> tuple[Mask, Mask]:
        """The steps that neither evaporation, dew nor wind can explain."""
        steps, wind = np.diff(self.mass), _SIGMAS * np.sqrt(2) * self.noise[1:]
        departure = steps - centred_window(steps, self._count(1, 5)).median().to_numpy()
        is_sudden = np.abs(departure) > 0.1 + wind + 0.6 * self._clear
        gains, losses = is_sudden & (departure > 0), is_sudden & (departure < 0)
        fastest = _MOST_ET * self._clear + _MOST_NIGHT_ET * self._hours
        for count in sorted({self._count(it, 1) for it in _SPANS}):
            is_open = ~(gains | losses)
            for found, excess in ((gains, steps - _DEW * self._hours), (losses, -steps - fastest)):
                is_beyond = centred_window(excess * is_open, count).sum().to_numpy() > wind
                found |= is_open & (centred_window(is_beyond * 1.0, count).max().to_numpy() > 0)
        # A mean shares a jump between two steps, and the lesser part may pass for ET.
        paced = np.diff(self.cumulative_demand)
        ratio = np.where(gains | losses, np.nan, steps / paced)
        usual = centred_window(ratio, self._count(1, 7)).median().fillna(0).to_numpy()
        rest = (steps - usual * paced) / (2 * np.sqrt(2) * self.noise[1:])
        is_beside = centred_window((gains | losses) * 1.0, 3).max().to_numpy() > 0
        is_beside &= ~(gains | losses)
        return gains | is_beside & (rest > 1), losses | is_beside & (rest < -1)

    def _undoes(self, earlier: tuple[int, int], first: int, last: int) -> bool:
        """Whether a load that was put on has soon been taken off, or the reverse."""
        on, off = self.mass[earlier[1]] - self.mass[earlier[0]], self.mass[last] - self.mass[first]
        return bool(first - earlier[1] <= self._count(_FLANK, 1) and abs(on + off) < 0.2 * abs(on))

    def _spans(self, known: Mask) -> list[tuple[int, int]]:
        """Each reaches out to real readings, and those too close to tell apart are one."""
        read, last_row = np.flatnonzero(self.has_reading), len(self.mass) - 1
        ends = np.concatenate([[0], read, [last_row]])
        found: list[tuple[int, int]] = []
        for first, last in find_runs(known | self.is_gain | self.is_loss):
            first = int(ends[np.searchsorted(read, first, "right")])
            last = int(ends[np.searchsorted(read, last) + 1])
            if found and (
                self.has_reading[found[-1][1] : first + 1].sum() < _FEWEST
                or self._undoes(found[-1], first, last)
            ):
                first = found.pop()[0]
            found.append((first, last))
        return found

    def _fit(self, before: slice, after: slice, usual: float) -> tuple[float, float, float]:
        """The jump, its standard error, and ET over its pace, from one line through both flanks.

        The slope leans on the `usual` one where the flanks say little, as at night.
        """
        rows = np.r_[before, after]
        rows = rows[self.has_reading[rows]]
        used, level = (it[rows] - it[rows[0]] for it in (self.cumulative_demand, self.mass))
        weights, doubt = 1 / self.noise[rows], 0.1 + 0.5 * usual
        terms = np.column_stack([np.ones(len(rows)), -used, rows >= after.start]) * weights[:, None]
        terms = np.vstack([terms, [0, 1 / doubt, 0]])
        spread = np.linalg.inv(terms.T @ terms)
        _, slope, jump = spread @ terms.T @ np.append(level * weights, usual / doubt)
        return float(jump), float(np.sqrt(spread[2, 2])), max(float(slope), 0)

    def find_events(self, known: Mask, gauged: Floats, is_dimmed: Mask) -> list[MassEvent]:
        """`known` are steps that gauges or the user mark, and `gauged` the water in each row.

        `is_dimmed` are rows of rain whose pace knows nothing of their clouds.
        """
        spans, is_steady = self._spans(known), np.ones(len(self.mass) - 1)
        for first, last in spans:
            is_steady[first:last] = 0
        lost, paced = (
            centred_window(np.diff(it) * is_steady, self._count(24, 3)).sum().to_numpy()
            for it in (-self.mass, self.cumulative_demand)
        )
        usual = np.clip(lost / np.maximum(paced, 1e-3), 0, _MOST_ET)
        dimmed = self._pace * centred_window(is_dimmed * 1.0, self._count(0.5, 1)).max().to_numpy()
        flank, found = self._count(_FLANK, _FEWEST), []
        for number, (first, last) in enumerate(spans):
            low = spans[number - 1][1] if number else 0
            high = spans[number + 1][0] if number + 1 < len(spans) else len(self.mass) - 1
            if (
                not (self.has_reading[first] and self.has_reading[last])
                or last == len(self.mass) - 1
            ):
                found.append(MassEvent(first, last, np.nan, False))
                continue
            before = slice(max(first - flank, low), first + 1)
            after = slice(last, min(last + flank, high) + 1)
            jump, error, slope = self._fit(before, after, usual[(first + last) // 2])
            caught = gauged[first : last + 1].sum()
            # Under such clouds ET was between none and its usual, and the gauge must say where.
            jump = min(max(caught, jump - slope * dimmed[first : last + 1].sum()), jump)
            if caught > 0 and abs(caught - jump) <= 2.5 * error:
                found.append(MassEvent(first, last, caught, True))
            else:
                found.append(MassEvent(first, last, jump if abs(jump) > 2.5 * error else 0, False))
        return found

    def remove_events(self, events: list[MassEvent]) -> Floats:
        """The mass as evaporation and dew alone would have left it."""
        jumps, is_kept = np.zeros(len(self.mass)), self.has_reading.copy()
        for it in events:
            across = self.mass[it.last] - self.mass[it.first]
            jumps[it.last] = across if np.isnan(it.mass_change) else it.mass_change
            is_kept[it.first + 1 : it.last] = False
        return np.interp(
            self.cumulative_demand,
            self.cumulative_demand[is_kept],
            (self.mass - np.cumsum(jumps))[is_kept],
        )

    def smooth(self, mass: Floats, hours: float, is_dark: Mask) -> Floats:
        """By quadratics (Savitzky and Golay 1964), and by longer lines in the dead of night.

        A day's total rests on its two midnights, when there is no detail to lose.
        """
        from scipy.signal import savgol_filter

        short, long = self._count(hours, 5) | 1, self._count(_NIGHT_WINDOW, 3) | 1
        if hours == 0 or len(mass) < max(short, long):
            return mass
        all_dark = centred_window(is_dark * 1.0, long).min().to_numpy()
        night = centred_window(all_dark, self._count(1, 1)).mean().to_numpy()
        by_day, by_night = savgol_filter(mass, short, 2), savgol_filter(mass, long, 1)
        return np.asarray(by_day + night * (by_night - by_day))


_FLAGS = ("steady", "rain", "irrigation", "drainage", "service", "gap", "missing_input")
_TERMS = {"rain": "P", "irrigation": "IRRIGATION", "drainage": "DRAINAGE", "service": "SERVICE"}
_FEWEST_READINGS = 6
_LONGEST_STILL = 12 * HOUR_SECONDS  # s of daylight; beyond it the scale is stuck
_OFTEN = 0.15  # of the rows
_SUDDEN = 900  # s; no irrigation is over so soon


def _timed(inputs: Inputs, depths: Floats | None) -> Floats:
    """A day's total that was shared evenly among its rows says nothing of when it fell."""
    if depths is None:
        return np.zeros(len(inputs))
    days = DayGroups(inputs)
    is_shared = (days.minimum(depths) > 0) & np.isclose(days.minimum(depths), days.maximum(depths))
    return np.where(is_shared[days.day_of_row], 0, np.nan_to_num(depths))


def _readings(inputs: Inputs) -> Floats:
    readings = inputs.required("LYSIMETER")
    run = np.cumsum(np.append(True, readings[1:] != readings[:-1]))
    is_stuck = np.bincount(run, inputs.seconds * (inputs.sun["elevation"] > 0)) > _LONGEST_STILL
    if is_stuck.any():
        first = inputs.table.index[is_stuck[run]][0]
        inputs.notes.append(
            f"LYSIMETER is stuck at one value, first at {first}, and left out there."
        )
    return np.where(is_stuck[run], np.nan, readings)


class _Ledger:
    """What each row gained and lost, and why."""

    def __init__(self, supply: WaterSupply, given: Lysimeter) -> None:
        inputs = self._inputs = supply.inputs
        self._supply, self._days, self._filling = supply, DayGroups(inputs), inputs.site.filling
        readings, outflow = _readings(inputs), supply.measured_or_zero("DRAINAGE")
        if (~np.isnan(readings)).sum() < _FEWEST_READINGS:
            raise UnmetNeedError(f"LYSIMETER has under {_FEWEST_READINGS} usable readings.")
        drained = np.nan_to_num(outflow)
        self._record = record = MassRecord(
            readings + np.cumsum(drained) - drained / 2,
            inputs.seconds / HOUR_SECONDS,
            supply.demand,
            np.maximum(supply.demand, clear_sky_demand(inputs)),
        )
        self._rain = _timed(inputs, supply.rain)
        self._metered = _timed(inputs, supply.measured_or_zero("IRRIGATION"))
        self._is_watered = (
            self._days.sum(np.nan_to_num(supply.irrigation))[self._days.day_of_row] > 0
        )
        self._is_visited = np.zeros(len(inputs), bool)
        for it in given.visits:
            self._is_visited |= (inputs.table.index > it.start) & (inputs.start < it.end)
        self.terms = {name: np.zeros(len(inputs)) for name in _TERMS} | {"drainage": drained.copy()}
        self.flags = np.where(record.has_reading, 0, _FLAGS.index("gap"))
        self.is_estimated = ~record.has_reading
        gauged = self._rain + self._metered
        is_known = (gauged > 0) | self._is_visited | np.isnan(outflow) & record.has_reading
        is_dimmed = (self._rain > 0) & np.isnan(supply.grass_et)
        events = record.find_events(is_known[1:] | is_known[:-1], gauged, is_dimmed)
        steady = record.remove_events(events)
        for event in events:
            self._enter(event, steady)
        mass = record.smooth(steady, given.smoothing / 60, inputs.sun["extraterrestrial"] <= 0)
        # A reading stands for its row's middle, and the two ends are carried half a row further.
        beyond = np.pad(mass, 1, "reflect", reflect_type="odd")
        self.et = -np.diff(beyond[1:] + beyond[:-1]) / 2
        self.flags[self._unknown()] = _FLAGS.index("missing_input")
        if (self.flags == _FLAGS.index("drainage")).mean() > _OFTEN:
            inputs.notes.append(
                "LYSIMETER often falls faster than water can evaporate. If it is in kg, give it "
                "a scale of 1 over the area in m2. If it drains freely, map DRAINAGE."
            )

    def _cause(self, event: MassEvent, rows: slice) -> str:
        rain, metered = self._rain[rows].sum(), self._metered[rows].sum()
        if self._is_visited[rows].any():
            return "service"
        if rain + metered > 0:
            # A gauge under a sprinkler catches the irrigation too.
            return "irrigation" if metered > 0.5 * rain else "rain"
        moving = np.abs(np.diff(self._record.mass[rows]))
        is_sudden = (moving > 0.1 * moving.max()).sum() * self._inputs.seconds[rows][0] <= _SUDDEN
        if event.mass_change == 0 or abs(event.mass_change) < 0.25 * moving.max():
            return "service"  # something was put on and taken off
        if event.mass_change < 0:
            return "drainage"
        if self._is_watered[rows].any():
            return "irrigation"
        if is_sudden:
            return "service"
        is_dry = self._supply.rain is not None and self._supply.rain[rows].sum() == 0
        return "irrigation" if is_dry and event.mass_change > 1 else "rain"

    def _enter(self, event: MassEvent, steady: Floats) -> None:
        rows, steps = slice(event.first, event.last + 1), slice(event.first, event.last)
        inside = slice(event.first + 1, max(event.last, event.first + 2))
        if np.isnan(event.mass_change):
            self.flags[event.first + 1 : event.last + 1] = _FLAGS.index("missing_input")
            return
        cause = self._cause(event, rows)
        self.flags[inside] = _FLAGS.index(cause)
        self.is_estimated[inside] |= not event.is_gauged
        changes = np.diff(self._record.mass[rows] - steady[rows])
        amounts = {cause: -event.mass_change if cause == "drainage" else event.mass_change}
        if cause in ("rain", "irrigation"):
            drained = max(-changes[self._record.is_loss[steps]].sum(), -event.mass_change, 0)
            amounts = {cause: event.mass_change + drained, "drainage": drained}
        for name, amount in amounts.items():
            is_loss = name == "drainage" or amount < 0
            shares = np.maximum(-changes if is_loss else changes, 0) + 1e-12
            self.terms[name][event.first + 1 : event.last + 1] += amount * shares / shares.sum()

    def _unknown(self) -> Mask:
        """Gaps that are not bridged: at the ends, over a day long, or with filling off."""
        found, longest = np.zeros(len(self.flags), bool), DAY_SECONDS * self._filling.enabled
        for first, last in find_runs(~self._record.has_reading):
            is_at_end = first == 0 or last == len(found)
            found[first:last] = is_at_end or self._inputs.seconds[first:last].sum() > longest
        return found

    def tables(self) -> Tables:
        inputs, days, pace = self._inputs, self._days, self._supply.demand
        depths = {"ET": self.et} | {_TERMS[name]: it for name, it in self.terms.items()}
        is_missing = self.flags == _FLAGS.index("missing_input")
        columns = {f"{k}_LYSIMETER": np.where(is_missing, np.nan, it) for k, it in depths.items()}
        daily = pd.DataFrame(
            {name: days.complete_sum(it) for name, it in columns.items()}, days.dates
        )
        is_guess = days.sum(pace * self.is_estimated) > self._filling.most_filled * days.sum(pace)
        daily.loc[is_guess, "ET_LYSIMETER"] = np.nan
        share = days.sum(inputs.seconds * self.is_estimated) / DAY_SECONDS
        daily.insert(
            1, "ET_LYSIMETER_FILLED", np.where(daily["ET_LYSIMETER"].isna(), np.nan, share)
        )
        intervals = inputs.make_frame(columns)
        intervals["FLAG_LYSIMETER"] = pd.Categorical.from_codes(self.flags, pd.Index(_FLAGS))
        return Tables(intervals, daily)


def _from_midnights(supply: WaterSupply) -> Tables:
    """Daily rows show no events, so the gauges must account for all of them."""
    if supply.rain is None:
        raise UnmetNeedError("Daily weighings need rain. Map P in [input.columns].")
    gained = np.diff(supply.inputs.required("LYSIMETER"), prepend=np.nan)
    et = supply.rain + supply.irrigation - supply.measured_or_zero("DRAINAGE") - gained
    days = DayGroups(supply.inputs)
    for it in (supply.inputs.site.lysimeter or Lysimeter()).visits:
        et[(supply.inputs.table.index > it.start) & (supply.inputs.start < it.end)] = np.nan
    daily = pd.DataFrame({"ET_LYSIMETER": days.complete_sum(et)}, days.dates)
    return Tables(supply.inputs.make_frame({"ET_LYSIMETER": et}), daily)


def compute(inputs: Inputs) -> Tables:
    inputs.required("LYSIMETER")
    if inputs.is_daily:
        found = _from_midnights(WaterSupply(inputs))
    else:
        inputs.require_subdaily("A lysimeter record that is not daily")
        found = _Ledger(WaterSupply(inputs), inputs.site.lysimeter or Lysimeter()).tables()
    return replace(found, intervals=found.intervals.reindex(inputs.table.index))


def lysimeter_et(table: pd.DataFrame, site: Site, *, daily: bool = False) -> pd.DataFrame:
    """ET_LYSIMETER [mm] from LYSIMETER, for each interval, or with `daily` for each DATE.

    P_, IRRIGATION_, DRAINAGE_ and SERVICE_LYSIMETER are the other changes of mass, and
    FLAG_LYSIMETER says which a row had. P, IRRIGATION, DRAINAGE and weather are used if there.
    """
    found = compute(inputs_with_rain(table, site))
    return found.daily if daily else found.intervals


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
