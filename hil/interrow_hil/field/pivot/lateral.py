"""A lateral that crosses the grid spoke by spoke, and slows to apply what it is told to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow_hil.field.pivot.grid import BANDS, Grid

# Given the time and the spoke ahead: mm for each of its bands, or None to stand still.
DepthController = Callable[[float, int], Floats | None]

_USUAL_HOURS = 10.0  # for the arc at full speed
_USUAL_DEPTH = 5.0  # mm at that speed
_WAIT = 600.0  # s before a standing machine asks again
_WATERING_HOURS = range(14, 20)


class Crossing(NamedTuple):
    end: float  # Unix
    angle: float  # degrees from the arc's start by then, counting on past 360
    total_depth: float  # mm so far, over the whole field
    spoke: int
    depths: Floats


class Lateral:
    """It goes round clockwise, or to and fro on a part circle. Its pump limits its speed."""

    def __init__(self, grid: Grid, start: float) -> None:
        self._grid = grid
        self.min_depth = grid.pivot.full_speed_depth or _USUAL_DEPTH
        self._least_seconds = 3600 * (grid.pivot.full_speed_hours or _USUAL_HOURS) / grid.spokes
        self.capacity = self.min_depth * 86400 / (self._least_seconds * grid.spokes)  # mm a day
        self._moves = 0
        self.path = [Crossing(start, 0.0, 0.0, 0, np.zeros(BANDS))]

    def _ahead(self) -> tuple[int, int]:
        """The next spoke, and 1 or -1 for the direction."""
        laps, spoke = divmod(self._moves, self._grid.spokes)
        is_returning = self._grid.pivot.span < 360 and laps % 2
        return (self._grid.spokes - 1 - spoke, -1) if is_returning else (spoke, 1)

    def drive(self, until: float, orders: DepthController) -> None:
        while (last := self.path[-1]).end < until:
            spoke, direction = self._ahead()
            if (depths := orders(last.end, spoke)) is None:
                self.path.append(last._replace(end=last.end + _WAIT, depths=np.zeros(BANDS)))
                continue
            end = last.end + self._least_seconds * max(depths.max() / self.min_depth, 1)
            along = last.angle + direction * self._grid.spoke_width
            total = last.total_depth + depths @ self._grid.area_fraction[:BANDS]
            self.path.append(Crossing(end, along, total, spoke, depths))
            self._moves += 1


def afternoon_controller(machine: Lateral, utc_offset: float) -> DepthController:
    """At full speed, with the water on for some hours of each afternoon."""

    def orders(time: float, _: int) -> Floats:
        is_on = int((time / 3600 + utc_offset) % 24) in _WATERING_HOURS
        return np.full(BANDS, machine.min_depth * is_on)

    return orders
