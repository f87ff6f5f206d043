"""The daily stress of a field that one fixed infrared thermometer (IRT) watches."""

from interrow_core.irrigation import ZoneDay
from interrow_core.numeric import NAN
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.canopy_temperature import CanopyTemperature
from interrow_logger.irrigation.day import DayRecords
from interrow_logger.irrigation.slots import SlotMeans, SunPath
from interrow_logger.irrigation.stress_sum import StressSum


class Grader:
    """Measures a day's stress for the whole field, which counts as one zone."""

    def __init__(self, config: Settings) -> None:
        self._rule = config["rule"]
        self.canopy = CanopyTemperature(config)
        self._sun_path = SunPath(config)
        self._known = SlotMeans()  # only its seconds are used, for the coverage
        self._sum = NAN
        self._was_watered = False

    def read(self, day: DayRecords) -> Task:
        """Go through the day's records, and sum their stress."""
        rule, canopy, limits = self._rule, self.canopy, self.canopy.limits
        yield from self._sun_path.compute(canopy.atmosphere, day.number)
        self._known.clear()
        total = StressSum(rule)
        for _ in day.iterate():
            yield 1
            if not day.has_time:
                continue
            canopy.update(day)
            temperature = canopy.temperature(canopy.surface(day, rule["names"]["irt"]), False)
            self._known.add(day, temperature if rule["by_time"] else temperature + limits.baseline)
            total.add(temperature, limits.baseline, limits.dry, day.seconds)
        self._sum = total.corrected(self._sun_path.coverage(self._known))
        self._was_watered = day.water > 0.0

    def assess_zone(self, zone: int, today: ZoneDay) -> float:
        """Note in `today` whether the field was watered, and return its stress in minutes."""
        today.water_passed = self._was_watered
        return self._sum

    def area(self, zone: int) -> float:
        """Return the zone's share of the field, which is all of it."""
        return 1.0
