"""Screens the readings of a pivot's moving infrared thermometers (IRTs), and averages by zone."""

from math import isnan
from typing import Any

from interrow_core import pivot, scaling
from interrow_core.numeric import NAN
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.canopy_temperature import CanopyTemperature
from interrow_logger.irrigation.day import DayRecords
from interrow_logger.irrigation.settings import set_fields
from interrow_logger.irrigation.slots import zeros


class _MovingIrt:
    """One IRT on the lateral. Its latest reading waits for the next, which may show it a spike."""

    def __init__(self, column: str, ring: int, angle_offset: float, spray_angle: float) -> None:
        self.column = column
        self.ring = ring
        self.angle_offset = angle_offset
        self.spray_angle = spray_angle
        self.sector = self.sector_before = -1
        self.excess = self.excess_before = NAN  # K above the reference
        self.canopy = NAN  # NaN unless the waiting reading has passed every test so far


class ZoneReadings:
    """One day's usable readings, by zone.

    `read_at` and `watered_at` hold a record's position in the day, counted from 1, or 0 for never.
    """

    def __init__(self, rule: Settings, converter: CanopyTemperature) -> None:
        self._pivot = layout = rule["pivot"]
        self._converter = converter
        self._arc = set_fields(pivot.Sectors(), layout["arc"])
        self._irts = [_MovingIrt(*fields) for fields in layout.pop("eyes")]
        self._rings = len(layout["areas"])
        self._wet = pivot.WetArc()
        self._reference = NAN  # of the canopy, at the readings that wait
        self.counts = zeros("H", rule["zones"])
        self.canopy = zeros("f", rule["zones"])  # means, of the readings and of their reference
        self.reference = zeros("f", rule["zones"])
        self.read_at = zeros("H", rule["zones"])
        self.watered_at = zeros("H", rule["zones"] // self._rings)

    def _settle(self, irt: _MovingIrt, sector: int, excess: float, position: int) -> None:
        """Keep or drop the reading that waits, now that the next one is known."""
        if not isnan(irt.canopy):
            has_company = irt.sector in (irt.sector_before, sector)
            if (
                pivot.classify_excess(irt.excess, irt.excess_before, excess, has_company)
                == pivot.USED
            ):
                zone = irt.sector * self._rings + irt.ring
                count = self.counts[zone] = self.counts[zone] + 1
                self.canopy[zone] += (irt.canopy - self.canopy[zone]) / count
                self.reference[zone] += (self._reference - self.reference[zone]) / count
                self.read_at[zone] = position - 1
        irt.sector_before, irt.excess_before = irt.sector, irt.excess
        irt.sector, irt.excess, irt.canopy = sector, excess, NAN

    def _settle_all(self, position: int) -> None:
        """Settle the waiting readings at a gap, where no next reading follows."""
        for irt in self._irts:
            self._settle(irt, -1, NAN, position)

    def _track_lateral(
        self, day: DayRecords, wetting: pivot.WettingHistory, position: int
    ) -> float:
        """Note what the lateral wets, and return its angle."""
        angle, water = day.value("PIVOT_ANGLE"), day.value("water")
        if isnan(angle):
            angle = pivot.bearing(day.value("GPS_NORTH"), day.value("GPS_EAST"))
        period = day.second_of_day // self._pivot["drying"] if day.has_time else wetting.period
        pivot.update_wetting(self._wet, wetting, period, angle, water, day.value("P"))
        sector = pivot.sector_at(self._arc, angle)
        if water > 0.0 and 0 <= sector < len(self.watered_at):
            self.watered_at[sector] = position
        return angle

    def collect(self, day: DayRecords, references: Any, low: float, high: float) -> Task:
        """Go through the day's records, and average each zone's usable readings.

        `references` returns a record's reference temperatures, of the surface and of the canopy.
        The canopy's ran from `low` to `high` [degC] on this day.
        """
        for column in (self.counts, self.canopy, self.reference, self.read_at, self.watered_at):
            for index in range(len(column)):
                column[index] = 0
        for irt in self._irts:
            irt.canopy = irt.excess = NAN  # a day that failed may have left them
        converter, sun = self._converter, self._converter.atmosphere.sun
        wetting, position = pivot.WettingHistory(), 0
        for _ in day.iterate():
            yield 1
            position = min(position + 1, 65535)
            angle = self._track_lateral(day, wetting, position)
            if not (day.has_time and day.is_contiguous):
                self._settle_all(position)
            if not day.has_time:
                continue
            converter.update(day)
            surface_reference, canopy_reference = references(day)
            is_high = scaling.sun_is_high(sun.elevation, sun.noon_elevation)
            for irt in self._irts:
                surface = converter.surface(day, irt.column)
                sector = pivot.sector_at(self._arc, angle + irt.angle_offset)
                sector = min(sector, len(self.watered_at) - 1)  # 32 bits may round up at the end
                self._settle(irt, sector, surface - surface_reference, position)
                outcome = pivot.classify_position(
                    self._wet, sector, irt.angle_offset, irt.spray_angle
                )
                if is_high and outcome == pivot.USED:
                    canopy = converter.temperature(surface, True)
                    if scaling.classify_rise(canopy, canopy_reference, low, high) == scaling.SCALED:
                        irt.canopy = canopy
                    yield 1
            self._reference = canopy_reference
        self._settle_all(position + 1)
