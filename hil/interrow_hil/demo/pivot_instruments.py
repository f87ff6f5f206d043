"""What a logger on the pivot would record, with the errors of real sensors."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.site.file import Site
from interrow.variables import END, START
from interrow_hil.field.crop import STEP_SECONDS
from interrow_hil.field.weather import Weather, saturation_pressure

INTERVAL = 120  # s
_PER_ROW = INTERVAL // STEP_SECONDS
# Standard deviations of each sensor's fixed bias, and of its noise.
_IRT_ERRORS = (0.3, 0.2)  # K
_OFFSETS = {"TA": (0.2, 0.1), "RH": (1.5, 0.5)}
_GAINS = {"SW_IN": (0.03, 0.01), "WS": (0.05, 0.1)}
_SPIKES = 0.003  # of an IRT's readings
_SPIKE = (4.0, 20.0)  # K, either way
_GPS = 2.0  # m
_RADIO_DROPOUTS = (1.0, 1.0)  # how many a day, and their mean hours: of each IRT, and of the GPS
_LOGGER_DROPOUTS = (0.1, 3.0)


def _by_row(values: Floats) -> Floats:
    return values.reshape(-1, _PER_ROW)


class Instruments:
    """Errors are drawn by sensor, so that they do not depend on how the field is watered."""

    def __init__(self, site: Site, times: Floats, weather: Weather, seed: int) -> None:
        self._random = np.random.default_rng([seed, 2])
        local = (times[_PER_ROW - 1 :: _PER_ROW] + site.site.utc_offset * 3600).astype("M8[s]")
        ends = pd.DatetimeIndex(local, name=END).as_unit("us")
        self._rows, self._done, self._total = len(ends), 0, 0.0
        self._is_off = self._dropouts(*_LOGGER_DROPOUTS)
        self._weather = pd.DataFrame(
            {START: ends - pd.Timedelta(seconds=INTERVAL)} | self._read_weather(weather), ends
        )
        self._irt_errors: dict[str, Floats] = {}
        self._fix_errors = self._random.normal(0, _GPS, (2, self._rows)) + self._radio()

    def _errors(self, bias: float, noise: float) -> Floats:
        return self._random.normal(self._random.normal(0, bias), noise, self._rows)

    def _dropouts(self, daily: float, hours: float) -> np.ndarray:
        is_out = np.zeros(self._rows, bool)
        for first in np.flatnonzero(self._random.random(self._rows) < daily * INTERVAL / 86400):
            is_out[first : first + int(self._random.exponential(hours * 3600 / INTERVAL))] = True
        return is_out

    def _radio(self) -> Floats:
        return np.where(self._dropouts(*_RADIO_DROPOUTS), np.nan, 0.0)

    def _read_weather(self, weather: Weather) -> dict[str, Floats]:
        humidity = 100 * weather.vapour_pressure / saturation_pressure(weather.air_temperature)
        true = {
            "TA": weather.air_temperature,
            "RH": humidity,
            "SW_IN": weather.solar,
            "WS": weather.wind,
        }
        read = {name: _by_row(values).mean(axis=1) for name, values in true.items()}
        read |= {name: read[name] + self._errors(*it) for name, it in _OFFSETS.items()}
        read |= {name: read[name] * (1 + self._errors(*it)) for name, it in _GAINS.items()}
        return read | {"RH": read["RH"].clip(max=100), "P": _by_row(weather.rain).sum(axis=1)}

    def _irt_error(self, column: str) -> Floats:
        if column not in self._irt_errors:
            random, rows = self._random, self._rows
            spikes = random.uniform(*_SPIKE, rows) * random.choice([-1, 1], rows)
            spikes *= random.random(rows) < _SPIKES
            self._irt_errors[column] = self._errors(*_IRT_ERRORS) + spikes + self._radio()
        return self._irt_errors[column]

    def record(self, series: dict[str, Floats]) -> pd.DataFrame:
        """The rows for the field's next spell, rounded as they are written."""
        rows = slice(self._done, self._done + len(series["IRRIGATION"]) // _PER_ROW)
        means = {name: _by_row(values).mean(axis=1) for name, values in series.items()}
        read = {it: means[it] + self._irt_error(it)[rows] for it in means if it.startswith("T_")}
        north, east = self._fix_errors[:, rows] + [means["GPS_NORTH"], means["GPS_EAST"]]
        read["PIVOT_ANGLE"] = np.degrees(np.arctan2(east, north)) % 360
        totals = _by_row(series["IRRIGATION"])[:, -1]
        read["IRRIGATION"] = np.diff(totals, prepend=self._total)
        self._done, self._total = rows.stop, totals[-1]
        table = self._weather[rows].assign(**read)
        decimals = dict.fromkeys(table.columns.drop(START), 2) | {"IRRIGATION": 4}
        return table.round(decimals)[~self._is_off[rows]]
