"""Reference evapotranspiration (ET) and the crop water stress index, for each interval."""

from math import isnan

from interrow_core.radiometry import radiometric_temperature
from interrow_core.reference_et import reference_et
from interrow_core.sampling import CLOCK_UNSET
from interrow_core.sky import DEFAULT_CLEARNESS
from interrow_logger.atmosphere import Atmosphere, interpolate
from interrow_logger.dates import DAY
from interrow_logger.hints import Row, Settings
from interrow_logger.interval import Interval


class Calculation:
    """Calculates grass reference ET and, if the canopy's height is known, the stress index."""

    def __init__(self, config: Settings) -> None:
        self._config = config
        self._atmosphere = Atmosphere(config, config["weather"])

    def _add_reference_et(self, row: Row) -> None:
        weather, elevation = self._atmosphere.weather, self._atmosphere.place.elevation
        depth = row["ETO_LOGGER"] = reference_et(weather, elevation, False)
        if not isnan(depth):
            row["ETO_DAY_LOGGER"] += depth
            row["ETO_DAY_LOGGER_N"] += 1.0

    def _add_water_stress(self, row: Row, height: float) -> None:
        atmosphere, emissivity = self._atmosphere, self._config["emissivity"]
        brightness = atmosphere.value(row, "T_CANOPY")
        surface = radiometric_temperature(brightness, atmosphere.longwave, emissivity)
        atmosphere.assess_stress(height, surface)
        row["T_BASELINE_LOGGER"] = atmosphere.stress.baseline
        row["CWSI_LOGGER"] = atmosphere.stress.index

    def add_columns(self, row: Row, interval: Interval, previous: Row) -> None:
        """Add reference ET [mm], its total for the day so far, and the stress index to `row`."""
        config, atmosphere = self._config, self._atmosphere
        row["CLEARNESS_LOGGER"] = previous.get("CLEARNESS_LOGGER", DEFAULT_CLEARNESS)
        if interval.flags & CLOCK_UNSET:
            return
        to_midpoint = round(atmosphere.place.utc_offset * 3600) - config["interval"] // 2
        midpoint = interval.end + to_midpoint
        atmosphere.set_time(midpoint, config["interval"])
        same_day = midpoint // DAY == (previous["end"] + to_midpoint) // DAY
        for name in ("ETO_DAY_LOGGER", "ETO_DAY_LOGGER_N"):
            row[name] = previous.get(name, 0.0) if same_day else 0.0
        atmosphere.cloudiness.clearness = row["CLEARNESS_LOGGER"]
        atmosphere.set_weather(row)
        self._add_reference_et(row)
        row["CLEARNESS_LOGGER"] = atmosphere.cloudiness.clearness
        if config["canopy_height"]:
            self._add_water_stress(row, interpolate(config["canopy_height"], midpoint))
