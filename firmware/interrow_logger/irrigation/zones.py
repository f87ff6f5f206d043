"""The daily stress of each zone of a pivot.

A zone is read only as the lateral passes, so its day is scaled from a reference temperature curve.
"""

from interrow_core.irrigation import DAWN_ELEVATION, SLOTS, ZoneDay
from interrow_core.numeric import NAN
from interrow_core.scaling import scaled_temperature
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.canopy_temperature import CanopyTemperature
from interrow_logger.irrigation.day import DayRecords
from interrow_logger.irrigation.slots import SlotMeans, SunPath
from interrow_logger.irrigation.stress_sum import StressSum
from interrow_logger.irrigation.zone_readings import ZoneReadings


class Grader:
    """Measures a day's stress for every zone."""

    def __init__(self, config: Settings) -> None:
        self._rule = config["rule"]
        self._areas = self._rule["pivot"]["areas"]  # each ring's share of the field
        self.canopy = CanopyTemperature(config)
        self._sun_path = SunPath(config)
        self._readings = ZoneReadings(self._rule, self.canopy)
        self._reference, self._known = SlotMeans(), SlotMeans()
        self._baseline, self._dry = SlotMeans(), SlotMeans()  # while the index is defined
        self._minimum = self._coverage = NAN

    def _references(self, day: DayRecords) -> tuple[float, float]:
        """Return the surface's and the canopy's reference, from a fixed IRT or the baseline."""
        canopy, column = self.canopy, self._rule["names"].get("irt")
        if not column:
            return canopy.well_watered, canopy.well_watered
        surface = canopy.surface(day, column)
        return surface, canopy.temperature(surface, False)

    def _fill_curves(self, day: DayRecords) -> Task:
        limits = self.canopy.limits
        for curve in (self._reference, self._known, self._baseline, self._dry):
            curve.clear()
        for _ in day.iterate():
            yield 1
            if day.has_time:
                self.canopy.update(day)
                reference = self._references(day)[1]
                self._reference.add(day, reference)
                self._known.add(day, reference + limits.baseline)
                if reference == reference and limits.dry == limits.dry:
                    self._baseline.add(day, limits.baseline)
                    self._dry.add(day, limits.dry)

    def read(self, day: DayRecords) -> Task:
        """Go through the day's records twice, since screening needs the reference's whole day."""
        path, curve, atmosphere = self._sun_path, self._reference, self.canopy.atmosphere
        yield from path.compute(atmosphere, day.number)
        clearness = atmosphere.cloudiness.clearness
        yield from self._fill_curves(day)
        self._coverage = path.coverage(curve if self._rule["by_time"] else self._known)
        slots = [slot for slot in range(SLOTS) if curve.seconds[slot]]
        morning = [slot for slot in slots if path.is_morning[slot]]
        self._minimum = maximum = NAN
        if any(path.elevations[slot] < DAWN_ELEVATION for slot in morning):
            self._minimum = min(curve.means[slot] for slot in morning)
            maximum = max(curve.means[slot] for slot in slots)
        atmosphere.cloudiness.clearness = clearness
        yield from self._readings.collect(day, self._references, self._minimum, maximum)

    def _sum(self, reading: float, reference_at_reading: float) -> float:
        """Return the stress in minutes of a zone whose day is scaled from one mean reading."""
        curve, baseline, dry = self._reference, self._baseline, self._dry
        seconds = curve.seconds if self._rule["by_time"] else dry.seconds
        total = StressSum(self._rule)
        for slot in range(SLOTS):
            if seconds[slot]:
                temperature = scaled_temperature(
                    reading, reference_at_reading, curve.means[slot], self._minimum
                )
                total.add(temperature, baseline.means[slot], dry.means[slot], seconds[slot])
        return total.corrected(self._coverage)

    def assess_zone(self, zone: int, today: ZoneDay) -> float:
        """Note in `today` whether a zone was watered, and return its stress in minutes, or NaN."""
        readings = self._readings
        watered_at = readings.watered_at[zone // len(self._areas)]
        today.water_passed = watered_at > 0
        today.water_passed_last = 0 < readings.read_at[zone] <= watered_at
        if not readings.counts[zone]:
            return NAN
        return self._sum(readings.canopy[zone], readings.reference[zone])

    def area(self, zone: int) -> float:
        """Return a zone's share of the field. The last sector may be narrower than the others."""
        arc, rings = self._rule["pivot"]["arc"], len(self._areas)
        width = min(arc["width"], arc["span"] - zone // rings * arc["width"])
        return float(self._areas[zone % rings] * width / arc["span"])
