"""The day of a field with one fixed IRT."""

from interrow_core.irrigation import ZoneDay, correct_for_coverage, minutes_above
from interrow_core.numeric import NAN
from interrow_core.stress import stress_index
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.canopy_temperature import CanopyTemperature
from interrow_logger.irrigation.day import DayRecords
from interrow_logger.irrigation.slots import SlotMeans, SunPath


class Grader:
    def __init__(self, config: Settings) -> None:
        self._rule = config["rule"]
        self.canopy = CanopyTemperature(config)
        self._path = SunPath(config)
        self._known = SlotMeans()
        self._sum = NAN
        self._was_watered = False

    def read(self, day: DayRecords) -> Task:
        rule, leaves, limits = self._rule, self.canopy, self.canopy.limits
        yield from self._path.compute(leaves.atmosphere, day.number)
        self._known.clear()
        total = 0.0
        for _ in day.iterate():
            yield 1
            if not day.has_time:
                continue
            leaves.update(day)
            canopy = leaves.temperature(leaves.surface(day, rule["names"]["irt"]), False)
            if rule["by_time"]:
                self._known.add(day, canopy)
                total += minutes_above(canopy, rule["temperature"], day.seconds)
            else:
                self._known.add(day, canopy + limits.baseline)
                index = stress_index(canopy, limits.baseline, limits.dry)
                total += index * day.seconds / 60.0 if index > 0.0 else 0.0
        self._sum = correct_for_coverage(total, self._path.coverage(self._known))
        self._was_watered = day.water > 0.0

    def assess_zone(self, zone: int, today: ZoneDay) -> float:
        """Say whether it was watered, and return the sum that the rule goes by."""
        today.water_passed = self._was_watered
        return self._sum

    def area(self, zone: int) -> float:
        return 1.0
