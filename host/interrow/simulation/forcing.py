"""The unbroken weather that drives a column."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, records
from interrow.errors import InputError, UnmetNeedError, format_count
from interrow.gapfill import water
from interrow.gapfill.series import ESTIMATED, MEASURED, FilledSeries, GapFiller
from interrow.inputs import canopy, weather
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.qc.screening import Screening
from interrow.simulation.weather import (
    IS_SPREAD,
    rows_between,
    simulation_settings,
    subdaily_weather,
)
from interrow.site.file import Site
from interrow.solvers.interval import Weather
from interrow.variables import END, START

MAX_INTERVALS = 2_000_000
_DAY = np.timedelta64(1, "D")
_FIELDS = {
    "TA": "temperature",
    "EA": "vapour",
    "PA": "pressure",
    "WS": "wind",
    "SW_IN": "solar",
    "LW_IN": "sky",
    "P": "rain",
    "IRRIGATION": "irrigation",
}
_PASSED_ON = (*canopy.SITE_KEYS, "TA_MIN", "TA_MAX")  # the last two from daily weather, for a crop
_SNOW_WORTH_A_WORD = 10.0  # mm


@dataclass(frozen=True)
class Forcing:
    inputs: Inputs  # of its own table, which has no gaps but in the canopy's columns
    marks: dict[str, Floats]  # how each value of weather was come by
    recorded_rows: int  # intervals before the forecast
    used: dict[str, str]
    notes: list[str]
    checksums: dict[str, str] = field(default_factory=dict)  # of the files behind it
    screening: Screening | None = None  # of the table that it came from

    @property
    def warnings(self) -> list[str]:
        problems = self.screening.issues if self.screening else []
        return self.notes + [it.message for it in sorted(problems, reverse=True)]

    @cached_property
    def days(self) -> DayGroups:
        return DayGroups(self.inputs)

    @cached_property
    def first_rows(self) -> np.ndarray:
        """Of each day, and then the number of rows."""
        return np.searchsorted(self.days.day_of_row, np.arange(len(self.days.dates) + 1))

    def weather(self) -> Records[Weather]:
        table = self.inputs.table
        fields = {key: table[name].to_numpy() for name, key in _FIELDS.items()}
        return records(Weather, len(table), seconds=self.inputs.seconds, **fields)


def _span(table: pd.DataFrame, site: Site) -> tuple[np.datetime64, np.datetime64]:
    settings, first, last = simulation_settings(site), table[START].iloc[0], table.index[-1]
    for key, date in (("start", settings.start), ("end", settings.end)):
        if date and not first.date() <= date <= (last - pd.Timedelta(seconds=1)).date():
            raise InputError(
                f"{site.path}: simulate.{key} is {date}, but the weather runs from "
                f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}. Choose a date within it."
            )
    return (
        np.datetime64(settings.start) if settings.start else first.to_datetime64(),
        np.datetime64(settings.end) + _DAY if settings.end else last.to_datetime64(),
    )


def _unbroken(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """With empty rows across every gap."""
    starts, ends = table[START].to_numpy(), table.index.to_numpy()
    gaps, step = starts[1:] - ends[:-1], np.median(ends - starts)
    if (overlaps := gaps < np.timedelta64(0)).any():
        when = pd.Timestamp(ends[:-1][overlaps][0])
        raise InputError(f"{site.path}: the weather's intervals overlap at {when}. Keep one.")
    counts = np.ceil(gaps / step).astype(int)
    if len(table) + counts.sum() > MAX_INTERVALS:
        raise InputError(
            f"{site.path}: a simulation takes at most {MAX_INTERVALS:,} intervals. "
            "Set start and end under [simulate]."
        )
    if not counts.any():
        return table
    gap = np.repeat(np.arange(len(gaps)), counts)
    added = ends[gap] + step * (np.arange(len(gap)) - (counts.cumsum() - counts)[gap])
    added_ends = pd.DatetimeIndex(np.minimum(added + step, starts[gap + 1]), name=END)
    return pd.concat([table, pd.DataFrame({START: added}, added_ends)]).sort_index()


def _fill(inputs: Inputs, name: str, notes: list[str]) -> FilledSeries:
    filled = FilledSeries.from_measured(values := inputs.column(name))
    if not (gaps := np.isnan(values)).any():
        return filled
    if inputs.site.filling.enabled:
        filled = GapFiller(inputs).fill(values, name == "SW_IN")
    what = "Humidity" if name == "EA" else name
    if (left := np.isnan(filled.values)).any():
        raise InputError(
            f"{inputs.site.path}: {what} is missing at {inputs.table.index[left][0]:%Y-%m-%d %H:%M}"
            ", in a gap that cannot be filled, and the column needs unbroken weather. Fill it "
            "from a station nearby, or set start and end under [simulate]."
        )
    notes.append(f"{what} was filled in {format_count(gaps.sum(), 'interval')}: see {name}_F_QC.")
    return filled


def _water(inputs: Inputs, notes: list[str]) -> dict[str, FilledSeries]:
    rain = FilledSeries.from_measured(inputs.column("P"))
    if (gaps := np.isnan(rain.values)).all():
        notes.append("There is no rain (P) in the weather, so the column gets none.")
    elif gaps.any():
        days = format_count(len(np.unique(inputs.midpoints[gaps].astype("datetime64[D]"))), "day")
        notes.append(f"Rain is missing in some or all of {days}, and none was added: see P_F_QC.")
    applied, problems = water.fill_irrigation(inputs)
    notes += [it.message for it in problems]
    applied = applied or FilledSeries.from_measured(inputs.column("IRRIGATION"))
    found = {"P": rain.fill_with(0.0, ESTIMATED), "IRRIGATION": applied.fill_with(0.0, ESTIMATED)}
    if (snow := found["P"].values[inputs.column("TA") < 0].sum()) > _SNOW_WORTH_A_WORD:
        notes.append(f"{snow:.0f} mm fell in frost. There is no snow pack: it came as rain.")
    return found


def _complete(table: pd.DataFrame, site: Site, notes: list[str]) -> dict[str, FilledSeries]:
    inputs = Inputs(table, site)
    found = {name: _fill(inputs, name, notes) for name in ("TA", "EA", "WS", "SW_IN")}
    np.maximum(found["SW_IN"].values, 0, out=found["SW_IN"].values)
    found["PA"] = FilledSeries.from_measured(inputs.column("PA")).fill_with(
        weather.pressure(inputs), ESTIMATED
    )
    found["LW_IN"] = FilledSeries.from_measured(inputs.column("LW_IN"))
    if np.isnan(found["LW_IN"].values).any():
        whole = inputs.make_frame({START: inputs.start} | {k: it.values for k, it in found.items()})
        found["LW_IN"] = found["LW_IN"].fill_with(
            weather.sky_longwave(Inputs(whole, site)), ESTIMATED
        )
    return found | _water(inputs, notes)


def _ahead(forecast: pd.DataFrame, site: Site, now: pd.Timestamp, notes: list[str]) -> pd.DataFrame:
    remarks: list[str] = []
    try:
        hours = subdaily_weather(Inputs.validated(forecast.sort_index(), site), remarks)
    except UnmetNeedError as error:
        lack = str(error).replace("[input.", "[simulate.forecast.")
        raise InputError(f"{site.path}: in the forecast: {lack}") from None
    ahead = hours[hours[START] >= now]
    if ahead.empty or ahead[START].iloc[0] > now + pd.Timedelta(days=1):
        raise InputError(
            f"{site.path}: the forecast runs from {hours[START].iloc[0]} to {hours.index[-1]}, "
            f"but the record ends at {now}. Give a forecast that goes on from there."
        )
    notes += [f"In the forecast: {it}" for it in remarks]
    return ahead


def prepare_forcing(
    table: pd.DataFrame, site: Site, forecast: pd.DataFrame | None = None
) -> Forcing:
    """`table` is in order of time. A `forecast` carries on from the simulation's end."""
    notes: list[str] = []
    given = Inputs(rows_between(table, *_span(table, site)), site)
    if not len(given):
        raise InputError(f"{site.path}: there is no weather from simulate.start to simulate.end.")
    hours = subdaily_weather(given, notes)
    now = hours.index[-1]
    if forecast is not None:
        hours = pd.concat([hours, _ahead(forecast, site, now, notes)])
    hours = _unbroken(hours, site)
    filled = _complete(hours, site, notes)
    is_spread = hours[IS_SPREAD].to_numpy() == 1
    marks = {
        name: np.where(is_spread & (it.fill_codes == MEASURED), ESTIMATED, it.fill_codes)
        for name, it in filled.items()
    }
    columns = {START: hours[START].to_numpy()} | {name: it.values for name, it in filled.items()}
    columns |= {name: hours[name].to_numpy() for name in _PASSED_ON if name in hours}
    whole = Inputs(pd.DataFrame(columns, hours.index, copy=False), site)
    return Forcing(whole, marks, int(np.searchsorted(hours.index, now, "right")), given.used, notes)
