"""The day of each zone of a pivot, rebuilt from its readings by the reference's curve."""

from interrow_core.irrigation import (
    DAWN_ELEVATION,
    SLOTS,
    ZoneDay,
    correct_for_coverage,
    minutes_above,
)
from interrow_core.numeric import NAN
from interrow_core.scaling import scaled_temperature
from interrow_core.stress import stress_index
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.canopy_temperature import CanopyTemperature
from interrow_logger.irrigation.day import DayRecords
from interrow_logger.irrigation.slots import SlotMeans, SunPath
from interrow_logger.irrigation.zone_readings import ZoneReadings


class Grader:
    def __init__(self, config: Settings) -> None:
        self._rule = config["rule"]
        self._areas = self._rule["pivot"]["areas"]  # each ring's share
        self.canopy = CanopyTemperature(config)
        self._path = SunPath(config)
        self._visits = ZoneReadings(self._rule, self.canopy)
        self._reference, self._known = SlotMeans(), SlotMeans()
        self._baseline, self._dry = SlotMeans(), SlotMeans()  # while the index is defined
        self._least = self._coverage = NAN

    def _references(self, day: DayRecords) -> tuple[float, float]:
        leaves, column = self.canopy, self._rule["names"].get("irt")
        if not column:
            return leaves.well_watered, leaves.well_watered
        surface = leaves.surface(day, column)
        return surface, leaves.temperature(surface, False)

    def _draw_curves(self, day: DayRecords) -> Task:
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
        """Twice over, since a reading is judged by the whole of the reference's day."""
        path, curve, atmosphere = self._path, self._reference, self.canopy.atmosphere
        yield from path.compute(atmosphere, day.number)
        clearness = atmosphere.cloudiness.clearness
        yield from self._draw_curves(day)
        self._coverage = path.coverage(curve if self._rule["by_time"] else self._known)
        slots = [slot for slot in range(SLOTS) if curve.seconds[slot]]
        morning = [slot for slot in slots if path.is_morning[slot]]
        self._least = most = NAN
        if any(path.elevations[slot] < DAWN_ELEVATION for slot in morning):
            self._least = min(curve.means[slot] for slot in morning)
            most = max(curve.means[slot] for slot in slots)
        atmosphere.cloudiness.clearness = clearness
        yield from self._visits.collect(day, self._references, self._least, most)

    def _sum(self, reading: float, then: float) -> float:
        rule, curve, dry, total = self._rule, self._reference, self._dry, 0.0
        for slot in range(SLOTS):
            canopy = scaled_temperature(reading, then, curve.means[slot], self._least)
            if rule["by_time"]:
                total += minutes_above(canopy, rule["temperature"], curve.seconds[slot])
            elif dry.seconds[slot]:
                index = stress_index(canopy, self._baseline.means[slot], dry.means[slot])
                total += index * dry.seconds[slot] / 60.0 if index > 0.0 else 0.0
        return correct_for_coverage(total, self._coverage)

    def assess_zone(self, zone: int, today: ZoneDay) -> float:
        """Say whether it was watered, and return the sum that the rule goes by."""
        visits = self._visits
        watered_at = visits.watered_at[zone // len(self._areas)]
        today.water_passed = watered_at > 0
        today.water_passed_last = 0 < visits.read_at[zone] <= watered_at
        if not visits.counts[zone]:
            return NAN
        return self._sum(visits.canopy[zone], visits.reference[zone])

    def area(self, zone: int) -> float:
        """As a share of the whole. The last sector may be a narrow one."""
        arc, rings = self._rule["pivot"]["arc"], len(self._areas)
        width = min(arc["width"], arc["span"] - zone // rings * arc["width"])
        return float(self._areas[zone % rings] * width / arc["span"])
