"""Replays a user's data file as the signals that the emulated sensors are exposed to."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.site.file import Site
from interrow_hil.field.gap_filling import daily_mean
from interrow_hil.field.infrared import brightness_temperature
from interrow_hil.field.recorded_weather import recorded_weather
from interrow_hil.field.recording import (
    HUMIDITY_VARIABLES,
    SENSOR_VARIABLES,
    SHORT_GAP_SECONDS,
    WEATHER_VARIABLES,
    Recording,
)
from interrow_hil.field.signals import Signals, simulate_from_weather, step_times, variable_name
from interrow_hil.field.variables import PLACEHOLDER_SERIES
from interrow_hil.field.weather import (
    Weather,
    black_body_emission,
    dew_point_from_vapour,
    saturation_pressure,
    simulate_weather,
)

# A variable that the file lacks is taken from its substitute, if the file has that.
_SUBSTITUTES = {"T_CANOPY": "T_SURFACE", "SWC": "PERMITTIVITY", "PERMITTIVITY": "SWC"}
_UNREPORTED = ("T_PANEL", "AUX", "PERMITTIVITY")  # left out of the list of simulated series


def _measured_series(
    site: Site, recording: Recording, simulated: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the file's columns as series, both by column and by the variable each stands for."""
    series = {}
    for column in recording.columns:
        variable = variable_name(column)
        is_chosen = column == recording.column_for(variable)
        is_other_form = variable in HUMIDITY_VARIABLES and variable != recording.humidity_variable
        if (
            is_chosen
            and variable in WEATHER_VARIABLES
            and (column == variable or not is_other_form)
        ):
            series[column] = simulated[variable]  # The weather already holds the file's values.
            continue
        model = simulated.get(column, simulated.get(variable, np.zeros_like(simulated["TA"])))
        values = recording.filled_series(column, recording.pad(model))[recording.span]
        if variable == "PERMITTIVITY":  # probes are exposed to water, and derive this from it
            values = 100 * np.polyval(site.soil.water_polynomial[::-1], values)
        series[column] = values
        if is_chosen and not is_other_form:
            series[variable] = values
    for variable, substitute in _SUBSTITUTES.items():
        if variable not in series and substitute in series:
            series[variable] = (
                brightness_temperature(black_body_emission(series[substitute]), simulated["LW_IN"])
                if variable == "T_CANOPY"
                else series[substitute]
            )
    return series


def _origin_notes(recording: Recording, simulated: list[str]) -> list[str]:
    """Return notes that say which series come from the file, and which are simulated."""
    notes = [f"Replayed from the file: {', '.join(recording.columns)}."]
    chosen = {
        variable: column
        for variable in SENSOR_VARIABLES
        if (column := recording.column_for(variable))
    }
    sources = {
        variable: chosen[substitute]
        for variable, substitute in _SUBSTITUTES.items()
        if substitute in chosen and variable in simulated
    }
    if humidity := recording.humidity_variable:
        notes.append(
            f"Humidity is {chosen[humidity]}, and its other forms are worked out from that."
        )
    sources = {
        variable: column
        for variable, column in (sources | chosen).items()
        if variable not in HUMIDITY_VARIABLES
    }
    if borrowed := [
        f"{variable} from {column}" for variable, column in sources.items() if variable != column
    ]:
        notes.append(f"A sensor with no column of its own name takes {', '.join(borrowed)}.")
    known = {*recording.columns, *sources, *(HUMIDITY_VARIABLES if humidity else ())}
    if lacking := [variable for variable in simulated if variable not in known]:
        notes.append(f"Simulated, because the file lacks them in this span: {', '.join(lacking)}.")
    return notes


def _gap_notes(recording: Recording) -> list[str]:
    """Return notes that say how much of each column is missing, and how that is filled."""
    by_share: dict[str, list[str]] = {}
    for column in sorted(recording.columns, key=recording.gap_fraction, reverse=True):
        if (percent := 100 * recording.gap_fraction(column)) > 1e-6:
            by_share.setdefault(f"{percent:.0f}" if percent >= 1 else "under 1", []).append(column)
    notes = ["The replayed columns have no gaps."]
    if by_share:
        shares = "; ".join(
            f"{share} % for {', '.join(columns)}" for share, columns in by_share.items()
        )
        notes = [
            f"Gaps and impossible values take up this much of the span: {shares}. Those of up to "
            f"{SHORT_GAP_SECONDS // 3600} hours are bridged by a straight line. Longer ones keep "
            "the daily cycle of the days beside them, where the variable has one. "
            "No rain falls in a gap."
        ]
    if recording.seconds_past_end:
        notes.append(
            f"The file ends at {recording.format_local_time(recording.end)}. The time after that "
            "is bridged as a long gap is, from the last day's cycle."
        )
    return notes


def replay_field(
    site: Site, table: pd.DataFrame, start: int, seconds: int, seed: int
) -> tuple[Signals, list[str]]:
    """Return signals that replay a table from the Unix time `start`, and notes for the user.

    `table` is as `load_table` returns it. The truth is that of the simulated crop and soil under
    the file's weather, so it does not explain the file's own soil and surface readings.
    """
    times = step_times(start, seconds)
    recording = Recording(table, site, times, seconds)
    padded_weather = recorded_weather(recording, simulate_weather(recording.times, site.site, seed))
    weather = Weather(
        **{name: values[recording.span] for name, values in vars(padded_weather).items()}
    )
    field = simulate_from_weather(
        site, times, weather, float(daily_mean(padded_weather.air_temperature)[recording.span][0])
    )
    series = field.series | {
        "T_DP": dew_point_from_vapour(weather.vapour_pressure),
        "VPD": 10 * (saturation_pressure(weather.air_temperature) - weather.vapour_pressure),
    }
    measured = _measured_series(site, recording, series)
    signals = Signals(
        times, series | measured, field.truth, aux_is_placeholder=PLACEHOLDER_SERIES not in measured
    )
    notes = _origin_notes(recording, [name for name in field.series if name not in _UNREPORTED])
    return signals, notes + _gap_notes(recording)
