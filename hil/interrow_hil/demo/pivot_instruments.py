"""What a logger on the pivot would record, with the errors of real sensors."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.site.file import Site
from interrow.variables import END, START
from interrow_hil.field.crop import STEP_SECONDS
from interrow_hil.field.weather import Weather, saturation_pressure

INTERVAL = 120  # s
_STEPS_PER_ROW = INTERVAL // STEP_SECONDS
# Standard deviations of each sensor's fixed bias, and of its noise.
_IRT_ERRORS = (0.3, 0.2)  # K
_OFFSETS = {"TA": (0.2, 0.1), "RH": (1.5, 0.5)}
_GAINS = {"SW_IN": (0.03, 0.01), "WS": (0.05, 0.1)}
_SPIKE_FRACTION = 0.003  # of an IRT's readings
_SPIKE_SIZE = (4.0, 20.0)  # K, either way
_GPS_ERROR = 2.0  # m
# The number of dropouts a day, and their mean length in hours.
_RADIO_DROPOUTS = (1.0, 1.0)  # of each IRT, and of the GPS
_LOGGER_DROPOUTS = (0.1, 3.0)


def _steps_by_row(values: Floats) -> Floats:
    return values.reshape(-1, _STEPS_PER_ROW)


class Instruments:
    """The pivot's sensors and logger, with biases, noise, spikes and dropouts.

    Errors are drawn for each sensor, so that they do not depend on how the field is watered.
    """

    def __init__(self, site: Site, times: Floats, weather: Weather, seed: int) -> None:
        self._random = np.random.default_rng([seed, 2])
        local = (times[_STEPS_PER_ROW - 1 :: _STEPS_PER_ROW] + site.site.utc_offset * 3600).astype(
            "M8[s]"
        )
        ends = pd.DatetimeIndex(local, name=END).as_unit("us")
        self._row_count, self._rows_done, self._irrigation_total = len(ends), 0, 0.0
        self._is_off = self._draw_dropouts(*_LOGGER_DROPOUTS)
        self._weather = pd.DataFrame(
            {START: ends - pd.Timedelta(seconds=INTERVAL)} | self._read_weather(weather), ends
        )
        self._irt_errors: dict[str, Floats] = {}
        self._fix_errors = (
            self._random.normal(0, _GPS_ERROR, (2, self._row_count)) + self._draw_radio_gaps()
        )

    def _draw_errors(self, bias: float, noise: float) -> Floats:
        return self._random.normal(self._random.normal(0, bias), noise, self._row_count)

    def _draw_dropouts(self, per_day: float, mean_hours: float) -> np.ndarray:
        is_out = np.zeros(self._row_count, bool)
        for first in np.flatnonzero(
            self._random.random(self._row_count) < per_day * INTERVAL / 86400
        ):
            is_out[first : first + int(self._random.exponential(mean_hours * 3600 / INTERVAL))] = (
                True
            )
        return is_out

    def _draw_radio_gaps(self) -> Floats:
        """Return an error for each row that is NaN during a radio dropout, and 0 otherwise."""
        return np.where(self._draw_dropouts(*_RADIO_DROPOUTS), np.nan, 0.0)

    def _read_weather(self, weather: Weather) -> dict[str, Floats]:
        humidity = 100 * weather.vapour_pressure / saturation_pressure(weather.air_temperature)
        true_values = {
            "TA": weather.air_temperature,
            "RH": humidity,
            "SW_IN": weather.solar,
            "WS": weather.wind,
        }
        readings = {
            name: _steps_by_row(values).mean(axis=1) for name, values in true_values.items()
        }
        readings |= {
            name: readings[name] + self._draw_errors(*errors) for name, errors in _OFFSETS.items()
        }
        readings |= {
            name: readings[name] * (1 + self._draw_errors(*errors))
            for name, errors in _GAINS.items()
        }
        return readings | {
            "RH": readings["RH"].clip(max=100),
            "P": _steps_by_row(weather.rain).sum(axis=1),
        }

    def _irt_error(self, column: str) -> Floats:
        if column not in self._irt_errors:
            random, rows = self._random, self._row_count
            spikes = random.uniform(*_SPIKE_SIZE, rows) * random.choice([-1, 1], rows)
            spikes *= random.random(rows) < _SPIKE_FRACTION
            self._irt_errors[column] = (
                self._draw_errors(*_IRT_ERRORS) + spikes + self._draw_radio_gaps()
            )
        return self._irt_errors[column]

    def record(self, series: dict[str, Floats]) -> pd.DataFrame:
        """Return the logger's rows for the field's next period, rounded as they are written."""
        rows = slice(self._rows_done, self._rows_done + len(series["IRRIGATION"]) // _STEPS_PER_ROW)
        means = {name: _steps_by_row(values).mean(axis=1) for name, values in series.items()}
        readings = {
            column: means[column] + self._irt_error(column)[rows]
            for column in means
            if column.startswith("T_")
        }
        north, east = self._fix_errors[:, rows] + [means["GPS_NORTH"], means["GPS_EAST"]]
        readings["PIVOT_ANGLE"] = np.degrees(np.arctan2(east, north)) % 360
        totals = _steps_by_row(series["IRRIGATION"])[:, -1]
        readings["IRRIGATION"] = np.diff(totals, prepend=self._irrigation_total)
        self._rows_done, self._irrigation_total = rows.stop, totals[-1]
        table = self._weather[rows].assign(**readings)
        decimals = dict.fromkeys(table.columns.drop(START), 2) | {"IRRIGATION": 4}
        return table.round(decimals)[~self._is_off[rows]]
