"""A user's file, as what the emulated sensors are exposed to."""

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

# A variable that the file lacks is taken from its kin, if the file has that.
_KIN = {"T_CANOPY": "T_SURFACE", "SWC": "PERMITTIVITY", "PERMITTIVITY": "SWC"}
_UNSAID = ("T_PANEL", "AUX", "PERMITTIVITY")  # simulated series that users would not ask after


def _measured_series(
    site: Site, recording: Recording, simulated: dict[str, Floats]
) -> dict[str, Floats]:
    """The file's columns, and the variables that they stand for, apart from the weather's own."""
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
            series[column] = simulated[variable]  # it has been through the weather already
            continue
        model = simulated.get(column, simulated.get(variable, np.zeros_like(simulated["TA"])))
        values = recording.filled_series(column, recording.pad(model))[recording.span]
        if variable == "PERMITTIVITY":  # probes are exposed to water, and work this out again
            values = 100 * np.polyval(site.soil.water_polynomial[::-1], values)
        series[column] = values
        if is_chosen and not is_other_form:
            series[variable] = values
    for variable, kin in _KIN.items():
        if variable not in series and kin in series:
            series[variable] = (
                brightness_temperature(black_body_emission(series[kin]), simulated["LW_IN"])
                if variable == "T_CANOPY"
                else series[kin]
            )
    return series


def _origin_notes(recording: Recording, simulated: list[str]) -> list[str]:
    notes = [f"Replayed from the file: {', '.join(recording.columns)}."]
    chosen = {
        variable: column
        for variable in SENSOR_VARIABLES
        if (column := recording.column_for(variable))
    }
    sources = {it: chosen[kin] for it, kin in _KIN.items() if kin in chosen and it in simulated}
    if form := recording.humidity_variable:
        notes.append(f"Humidity is {chosen[form]}, and its other forms are worked out from that.")
    sources = {
        it: column for it, column in (sources | chosen).items() if it not in HUMIDITY_VARIABLES
    }
    if borrowed := [f"{it} from {column}" for it, column in sources.items() if it != column]:
        notes.append(f"A sensor with no column of its own name takes {', '.join(borrowed)}.")
    known = {*recording.columns, *sources, *(HUMIDITY_VARIABLES if form else ())}
    if lacking := [it for it in simulated if it not in known]:
        notes.append(f"Simulated, because the file lacks them in this span: {', '.join(lacking)}.")
    return notes


def _gap_notes(recording: Recording) -> list[str]:
    by_share: dict[str, list[str]] = {}
    for column in sorted(recording.columns, key=recording.gap_fraction, reverse=True):
        if (percent := 100 * recording.gap_fraction(column)) > 1e-6:
            by_share.setdefault(f"{percent:.0f}" if percent >= 1 else "under 1", []).append(column)
    notes = ["The replayed columns have no gaps."]
    if by_share:
        shares = "; ".join(f"{share} % for {', '.join(it)}" for share, it in by_share.items())
        notes = [
            f"Gaps and impossible values take up this much of the span: {shares}. Those of up to "
            f"{SHORT_GAP_SECONDS // 3600} hours are bridged by a straight line. Longer ones keep the daily "
            "cycle of the days beside them, where the variable has one. No rain falls in a gap."
        ]
    if recording.seconds_past_end:
        notes.append(
            f"The file ends at {recording.format_local_time(recording.end)}. The time after that is "
            "bridged as a long gap is, from the last day's cycle."
        )
    return notes


def replay_field(
    site: Site, table: pd.DataFrame, start: int, seconds: int, seed: int
) -> tuple[Signals, list[str]]:
    """The field as a table from `load_table` has it, from `start` (Unix), and notes for the user.

    The truth is that of the simulated crop and soil under the file's weather. It does not explain
    the file's own soil and surface readings.
    """
    times = step_times(start, seconds)
    recording = Recording(table, site, times, seconds)
    wide = recorded_weather(recording, simulate_weather(recording.times, site.site, seed))
    weather = Weather(**{name: values[recording.span] for name, values in vars(wide).items()})
    field = simulate_from_weather(
        site, times, weather, float(daily_mean(wide.air_temperature)[recording.span][0])
    )
    series = field.series | {
        "T_DP": dew_point_from_vapour(weather.vapour_pressure),
        "VPD": 10 * (saturation_pressure(weather.air_temperature) - weather.vapour_pressure),
    }
    measured = _measured_series(site, recording, series)
    signals = Signals(
        times, series | measured, field.truth, aux_is_placeholder=PLACEHOLDER_SERIES not in measured
    )
    notes = _origin_notes(recording, [it for it in field.series if it not in _UNSAID])
    return signals, notes + _gap_notes(recording)
