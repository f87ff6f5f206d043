"""The moving IRTs' readings, screened and gathered by zone."""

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
    """One IRT. Its latest reading waits for the next, which may show it to be a spike."""

    def __init__(self, column: str, ring: int, turn: float, spray: float) -> None:
        self.column = column
        self.ring = ring
        self.turn = turn
        self.spray = spray
        self.sector = self.sector_before = -1
        self.excess = self.excess_before = NAN
        self.canopy = NAN  # if it is fit to use so far


class ZoneReadings:
    """Times are a record's place in its day, from 1, so that 0 is never."""

    def __init__(self, rule: Settings, leaves: CanopyTemperature) -> None:
        self._given = given = rule["pivot"]
        self._leaves = leaves
        self._arc = set_fields(pivot.Sectors(), given["arc"])
        self._eyes = [_MovingIrt(*it) for it in given.pop("eyes")]
        self._rings = len(given["areas"])
        self._wet = pivot.WetArc()
        self._reference = NAN  # of the canopy, at the readings that wait
        self.counts = zeros("H", rule["zones"])
        self.canopy = zeros("f", rule["zones"])  # means, of the readings and of their reference
        self.reference = zeros("f", rule["zones"])
        self.read_at = zeros("H", rule["zones"])
        self.watered_at = zeros("H", rule["zones"] // self._rings)

    def _settle(self, eye: _MovingIrt, sector: int, excess: float, place: int) -> None:
        """Keep or drop the reading that waits, and let the next one take its turn."""
        if not isnan(eye.canopy):
            has_company = eye.sector in (eye.sector_before, sector)
            if (
                pivot.classify_excess(eye.excess, eye.excess_before, excess, has_company)
                == pivot.USED
            ):
                zone = eye.sector * self._rings + eye.ring
                count = self.counts[zone] = self.counts[zone] + 1
                self.canopy[zone] += (eye.canopy - self.canopy[zone]) / count
                self.reference[zone] += (self._reference - self.reference[zone]) / count
                self.read_at[zone] = place - 1
        eye.sector_before, eye.excess_before = eye.sector, eye.excess
        eye.sector, eye.excess, eye.canopy = sector, excess, NAN

    def _break_off(self, place: int) -> None:
        for eye in self._eyes:
            self._settle(eye, -1, NAN, place)

    def _follow(self, day: DayRecords, wetting: pivot.WettingHistory, place: int) -> float:
        """Note what the lateral wets, and return its angle."""
        angle, water = day.value("PIVOT_ANGLE"), day.value("water")
        if isnan(angle):
            angle = pivot.bearing(day.value("GPS_NORTH"), day.value("GPS_EAST"))
        period = day.second_of_day // self._given["drying"] if day.has_time else wetting.period
        pivot.update_wetting(self._wet, wetting, period, angle, water, day.value("P"))
        sector = pivot.sector_at(self._arc, angle)
        if water > 0.0 and 0 <= sector < len(self.watered_at):
            self.watered_at[sector] = place
        return angle

    def collect(self, day: DayRecords, references: Any, least: float, most: float) -> Task:
        """`references` gives the surface's and the canopy's, whose day ran from least to most."""
        for column in (self.counts, self.canopy, self.reference, self.read_at, self.watered_at):
            for index in range(len(column)):
                column[index] = 0
        for eye in self._eyes:
            eye.canopy = eye.excess = NAN  # a day that failed may have left them
        leaves, sun, wetting, place = (
            self._leaves,
            self._leaves.atmosphere.sun,
            pivot.WettingHistory(),
            0,
        )
        for _ in day.iterate():
            yield 1
            place = min(place + 1, 65535)
            angle = self._follow(day, wetting, place)
            if not (day.has_time and day.is_contiguous):
                self._break_off(place)
            if not day.has_time:
                continue
            leaves.update(day)
            of_surface, of_canopy = references(day)
            is_high = scaling.sun_is_high(sun.elevation, sun.noon_elevation)
            for eye in self._eyes:
                surface = leaves.surface(day, eye.column)
                sector = pivot.sector_at(self._arc, angle + eye.turn)
                sector = min(sector, len(self.watered_at) - 1)  # 32 bits may round up at the end
                self._settle(eye, sector, surface - of_surface, place)
                judged = pivot.classify_position(self._wet, sector, eye.turn, eye.spray)
                if is_high and judged == pivot.USED:
                    canopy = leaves.temperature(surface, True)
                    if scaling.classify_rise(canopy, of_canopy, least, most) == scaling.SCALED:
                        eye.canopy = canopy
                    yield 1
            self._reference = of_canopy
        self._break_off(place + 1)
