"""The forcing of a soil column: subdaily weather with no gaps, and any forecast after it."""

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
_WEATHER_FIELDS = {
    "TA": "temperature",
    "EA": "vapour",
    "PA": "pressure",
    "WS": "wind",
    "SW_IN": "solar",
    "LW_IN": "sky",
    "P": "rain",
    "IRRIGATION": "irrigation",
}
# A grown crop uses TA_MIN and TA_MAX where the weather was daily.
_COPIED_COLUMNS = (*canopy.SITE_KEYS, "TA_MIN", "TA_MAX")
_SNOW_WARNING_DEPTH = 10.0  # mm


@dataclass(frozen=True)
class Forcing:
    """The weather that drives a column, with a record of where it came from."""

    inputs: Inputs  # Only the canopy's columns may have gaps.
    marks: dict[str, Floats]  # the fill code of each value, by variable
    recorded_rows: int  # intervals before the forecast
    used: dict[str, str]
    notes: list[str]
    checksums: dict[str, str] = field(default_factory=dict)  # of the source files
    screening: Screening | None = None  # of the source table

    @property
    def warnings(self) -> list[str]:
        """The notes on the weather, followed by the issues that screening found."""
        issues = self.screening.issues if self.screening else []
        return self.notes + [issue.message for issue in sorted(issues, reverse=True)]

    @cached_property
    def days(self) -> DayGroups:
        """The rows, grouped by day."""
        return DayGroups(self.inputs)

    @cached_property
    def first_rows(self) -> np.ndarray:
        """The index of each day's first row, followed by the number of rows."""
        return np.searchsorted(self.days.day_of_row, np.arange(len(self.days.dates) + 1))

    def weather(self) -> Records[Weather]:
        """Return the weather as the records that the solvers take."""
        table = self.inputs.table
        fields = {key: table[name].to_numpy() for name, key in _WEATHER_FIELDS.items()}
        return records(Weather, len(table), seconds=self.inputs.seconds, **fields)


def _simulated_period(table: pd.DataFrame, site: Site) -> tuple[np.datetime64, np.datetime64]:
    """Return the simulation's start and end, from [simulate] or else from the table."""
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


def _insert_missing_rows(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Return the table with empty rows inserted across every gap in time."""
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
    added_starts = ends[gap] + step * (np.arange(len(gap)) - (counts.cumsum() - counts)[gap])
    added_ends = pd.DatetimeIndex(np.minimum(added_starts + step, starts[gap + 1]), name=END)
    return pd.concat([table, pd.DataFrame({START: added_starts}, added_ends)]).sort_index()


def _fill_variable(inputs: Inputs, name: str, notes: list[str]) -> FilledSeries:
    """Return one variable with its gaps filled, or raise InputError if a gap cannot be filled."""
    filled = FilledSeries.from_measured(values := inputs.column(name))
    if not (gaps := np.isnan(values)).any():
        return filled
    if inputs.site.filling.enabled:
        filled = GapFiller(inputs).fill(values, name == "SW_IN")
    label = "Humidity" if name == "EA" else name
    if (unfilled := np.isnan(filled.values)).any():
        when = inputs.table.index[unfilled][0]
        raise InputError(
            f"{inputs.site.path}: {label} is missing at {when:%Y-%m-%d %H:%M}"
            ", in a gap that cannot be filled, and the column needs unbroken weather. Fill it "
            "from a station nearby, or set start and end under [simulate]."
        )
    notes.append(f"{label} was filled in {format_count(gaps.sum(), 'interval')}: see {name}_F_QC.")
    return filled


def _fill_water_inputs(inputs: Inputs, notes: list[str]) -> dict[str, FilledSeries]:
    """Return rain and irrigation [mm], with zero wherever they are missing."""
    rain = FilledSeries.from_measured(inputs.column("P"))
    if (gaps := np.isnan(rain.values)).all():
        notes.append("There is no rain (P) in the weather, so the column gets none.")
    elif gaps.any():
        days = format_count(len(np.unique(inputs.midpoints[gaps].astype("datetime64[D]"))), "day")
        notes.append(f"Rain is missing in some or all of {days}, and none was added: see P_F_QC.")
    applied, issues = water.fill_irrigation(inputs)
    notes += [issue.message for issue in issues]
    applied = applied or FilledSeries.from_measured(inputs.column("IRRIGATION"))
    filled = {"P": rain.fill_with(0.0, ESTIMATED), "IRRIGATION": applied.fill_with(0.0, ESTIMATED)}
    if (snow := filled["P"].values[inputs.column("TA") < 0].sum()) > _SNOW_WARNING_DEPTH:
        notes.append(f"{snow:.0f} mm fell in frost. There is no snow pack: it came as rain.")
    return filled


def _fill_weather(table: pd.DataFrame, site: Site, notes: list[str]) -> dict[str, FilledSeries]:
    """Return every variable that drives the column, with its gaps filled."""
    inputs = Inputs(table, site)
    filled = {name: _fill_variable(inputs, name, notes) for name in ("TA", "EA", "WS", "SW_IN")}
    np.maximum(filled["SW_IN"].values, 0, out=filled["SW_IN"].values)
    filled["PA"] = FilledSeries.from_measured(inputs.column("PA")).fill_with(
        weather.pressure(inputs), ESTIMATED
    )
    filled["LW_IN"] = FilledSeries.from_measured(inputs.column("LW_IN"))
    if np.isnan(filled["LW_IN"].values).any():
        filled_table = inputs.make_frame(
            {START: inputs.start} | {name: series.values for name, series in filled.items()}
        )
        filled["LW_IN"] = filled["LW_IN"].fill_with(
            weather.sky_longwave(Inputs(filled_table, site)), ESTIMATED
        )
    return filled | _fill_water_inputs(inputs, notes)


def _forecast_rows(
    forecast: pd.DataFrame, site: Site, now: pd.Timestamp, notes: list[str]
) -> pd.DataFrame:
    """Return the subdaily rows of the forecast that start at or after `now`."""
    forecast_notes: list[str] = []
    try:
        subdaily = subdaily_weather(Inputs.validated(forecast.sort_index(), site), forecast_notes)
    except UnmetNeedError as error:
        reason = str(error).replace("[input.", "[simulate.forecast.")
        raise InputError(f"{site.path}: in the forecast: {reason}") from None
    ahead = subdaily[subdaily[START] >= now]
    if ahead.empty or ahead[START].iloc[0] > now + pd.Timedelta(days=1):
        raise InputError(
            f"{site.path}: the forecast runs from {subdaily[START].iloc[0]} "
            f"to {subdaily.index[-1]}, but the record ends at {now}. "
            "Give a forecast that goes on from there."
        )
    notes += [f"In the forecast: {note}" for note in forecast_notes]
    return ahead


def prepare_forcing(
    table: pd.DataFrame, site: Site, forecast: pd.DataFrame | None = None
) -> Forcing:
    """Return the forcing for the site's simulated period, from a table that is sorted by time.

    A `forecast` continues the weather from the end of that period.
    """
    notes: list[str] = []
    recorded = Inputs(rows_between(table, *_simulated_period(table, site)), site)
    if not len(recorded):
        raise InputError(f"{site.path}: there is no weather from simulate.start to simulate.end.")
    subdaily = subdaily_weather(recorded, notes)
    now = subdaily.index[-1]
    if forecast is not None:
        subdaily = pd.concat([subdaily, _forecast_rows(forecast, site, now, notes)])
    subdaily = _insert_missing_rows(subdaily, site)
    filled = _fill_weather(subdaily, site, notes)
    is_disaggregated = subdaily[IS_SPREAD].to_numpy() == 1
    marks = {
        name: np.where(
            is_disaggregated & (series.fill_codes == MEASURED), ESTIMATED, series.fill_codes
        )
        for name, series in filled.items()
    }
    columns = {START: subdaily[START].to_numpy()} | {
        name: series.values for name, series in filled.items()
    }
    columns |= {name: subdaily[name].to_numpy() for name in _COPIED_COLUMNS if name in subdaily}
    inputs = Inputs(pd.DataFrame(columns, subdaily.index, copy=False), site)
    return Forcing(
        inputs, marks, int(np.searchsorted(subdaily.index, now, "right")), recorded.used, notes
    )
