"""The sun, sky and air over the crop in one interval, and the limits of canopy temperature."""

from math import isnan

from interrow_core import air, reference_et, roughness, sky, stress
from interrow_core.numeric import NAN
from interrow_core.sun import Location, Sun, locate_sun
from interrow_core.transpiration import Air, compute_air_properties
from interrow_logger.dates import DAY, date_from_days, day_number
from interrow_logger.hints import Row, Settings


def interpolate(knots: list[list[float]], midpoint: int) -> float:
    """Interpolate linearly between `knots`, holding the end values. Return NaN if there are none.

    Each knot is a day since 1970, which stands for its noon, and a value. `midpoint` is in seconds
    since 1970, in local standard time.
    """
    if not knots:
        return NAN
    before = knots[0]
    for after in knots:
        remaining = (after[0] - midpoint // DAY) + (0.5 - midpoint % DAY / DAY)
        if remaining >= 0.0:
            if after is before:
                break
            return after[1] - (after[1] - before[1]) * remaining / (after[0] - before[0])
        before = after
    return before[1]


class Atmosphere:
    """The weather of one interval. Call `set_time`, `set_weather` and `assess_stress` in turn.

    `names` maps each variable to its column. A result that needs a missing variable is NaN.
    """

    def __init__(self, config: Settings, names: dict[str, str]) -> None:
        self._config = config
        self._names = names
        self.place = Location()
        for name, value in config["place"].items():
            setattr(self.place, name, value)
        self.sun = Sun()
        self.weather = reference_et.Weather()
        self.cloudiness = sky.Cloudiness()
        self.stress = stress.Stress()
        self._air = Air()
        self.pressure = self.longwave = self.wind = self.wind_height = NAN

    def value(self, row: Row, variable: str) -> float:
        """Return a variable's value in `row`, or NaN if the logger does not measure it."""
        return row[self._names[variable]] if variable in self._names else NAN

    def set_time(self, midpoint: int, seconds: int) -> None:
        """Locate the sun for an interval whose `midpoint` is in local standard time."""
        day = midpoint // DAY
        day_of_year = day - day_number(date_from_days(day)[0], 1, 1) + 1
        locate_sun(self.sun, self.place, day_of_year, midpoint % DAY / 3600.0, seconds / 3600.0)

    def set_weather(self, row: Row) -> None:
        """Take the weather from `row`, and estimate a missing pressure or sky longwave."""
        config, weather = self._config, self.weather
        temperature = weather.t_min = weather.t_max = self.value(row, "TA")
        if "EA" in self._names:
            weather.vapour = self.value(row, "EA")
        elif "T_DP" in self._names:
            weather.vapour = air.saturation_vapour_pressure(self.value(row, "T_DP"))
        else:
            weather.vapour = air.vapour_from_humidity(temperature, self.value(row, "RH"))
        weather.hours = self.sun.hours
        weather.solar = self.value(row, "SW_IN")
        self.wind, self.wind_height = self.value(row, "WS"), config["wind_height"]
        weather.wind = reference_et.wind_at_two_metres(self.wind, self.wind_height)
        clear = sky.clear_sky(self.sun, self.place, weather.vapour, config["full_sky"])
        weather.clearness = sky.track_clearness(self.cloudiness, self.sun, weather.solar, clear)
        self.pressure = self.value(row, "PA")
        if isnan(self.pressure):
            self.pressure = air.standard_pressure(self.place.elevation)
        self.longwave = self.value(row, "LW_IN")
        if isnan(self.longwave) and "SW_IN" in self._names:
            self.longwave = sky.sky_longwave(temperature, weather.vapour, weather.clearness)

    def assess_stress(self, height: float, surface: float) -> None:
        """Fill `stress` for a crop of this `height` [m] and `surface` temperature [degC].

        Call this only once after `set_weather`, because it converts the wind to that over the crop.
        """
        weather = self.weather
        if self._config["over_grass"]:
            self.wind = roughness.wind_over_crop(self.wind, self.wind_height, height)
            self.wind_height = roughness.height_above_crop(self.wind_height, height)
        compute_air_properties(self._air, weather.t_min, weather.vapour, self.pressure)
        energy = reference_et.reference_available_energy(weather, False)
        r_air = stress.thom_oliver_resistance(self.wind, self.wind_height, height)
        stress.compute_stress(self.stress, self._air, energy, r_air, self.sun.elevation, surface)
