"""Surface soil heat flux by calorimetry, from the temperatures at an interval's two ends."""

from math import isnan

from interrow_core.calorimetry import heat_capacity, layer_storage
from interrow_core.numeric import NAN
from interrow_core.sampling import CLOCK_STEPPED, sample_mean
from interrow_core.soil_water import water_content
from interrow_logger.device import water_curve
from interrow_logger.hints import Row, Settings
from interrow_logger.interval import Interval


class Calculation:
    """Adds the heat stored above each pit's plate to the plate's flux."""

    def __init__(self, config: Settings) -> None:
        self._pits = config["pits"]
        self._length = config["interval"]
        self._names = config["columns"]
        self._curve = water_curve(config["water_polynomial"])

    def _warming(self, slot: int, interval: Interval, previous: Row) -> tuple[float, int]:
        """Return a layer's warming [K] and the seconds that it took.

        Both count from the last interval's end if possible, or else from this one's first sample.
        """
        tally = interval.tallies[slot]
        start, since = tally.first, interval.first_uptime[slot]
        carried = previous.get(self._names[slot] + "_END", NAN)
        adjoins = previous["end"] == interval.end - self._length
        if adjoins and not interval.flags & CLOCK_STEPPED and not isnan(carried):
            start, since = carried, interval.end_uptime - self._length
        seconds = interval.last_uptime[slot] - since
        # Over too short a time, noise would pass for warming.
        return tally.last - start if seconds >= self._length // 4 else NAN, seconds

    def add_columns(self, row: Row, interval: Interval, previous: Row) -> None:
        """Add each pit's surface flux and their mean, G0_LOGGER [W m-2], to `row`."""
        total, pits = 0.0, 0
        for column, plate, layers in self._pits:
            flux = sample_mean(interval.tallies[plate])
            for thermometer, probe, density, thickness in layers:
                water = sample_mean(interval.tallies[probe])
                is_permittivity = self._names[probe].startswith("PERMITTIVITY")
                water = water_content(water, self._curve) if is_permittivity else water / 100.0
                warming, seconds = self._warming(thermometer, interval, previous)
                flux += layer_storage(heat_capacity(density, water), thickness, warming, seconds)
            row[column] = flux
            if not isnan(flux):
                total += flux
                pits += 1
        row["G0_LOGGER"] = total / pits if pits else NAN
