"""A pivot's lateral, which crosses the grid spoke by spoke and slows to apply more water."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow_hil.field.pivot.grid import BANDS, Grid

# Takes the time and the next spoke. Returns the mm for each of its bands, or None to stand still.
DepthController = Callable[[float, int], Floats | None]

_DEFAULT_LAP_HOURS = 10.0  # for the arc at full speed
_DEFAULT_DEPTH = 5.0  # mm at that speed
_IDLE_SECONDS = 600.0  # s before a standing machine asks again
_WATERING_HOURS = range(14, 20)


class Crossing(NamedTuple):
    """The lateral's passage over one spoke, or a wait on it."""

    end: float  # Unix time
    angle: float  # degrees from the arc's start by then, counting on past 360
    total_depth: float  # mm so far, over the whole field
    spoke: int
    depths: Floats


class Lateral:
    """A lateral that circles clockwise, or goes to and fro on an arc. Its pump limits its speed."""

    def __init__(self, grid: Grid, start: float) -> None:
        self._grid = grid
        self.min_depth = grid.pivot.full_speed_depth or _DEFAULT_DEPTH
        self._min_crossing_seconds = (
            3600 * (grid.pivot.full_speed_hours or _DEFAULT_LAP_HOURS) / grid.spokes
        )
        self.capacity = (
            self.min_depth * 86400 / (self._min_crossing_seconds * grid.spokes)
        )  # mm a day
        self._moves = 0
        self.path = [Crossing(start, 0.0, 0.0, 0, np.zeros(BANDS))]

    def _next_spoke(self) -> tuple[int, int]:
        """Return the next spoke, and 1 or -1 for the direction of travel."""
        laps, spoke = divmod(self._moves, self._grid.spokes)
        is_returning = self._grid.pivot.span < 360 and laps % 2
        return (self._grid.spokes - 1 - spoke, -1) if is_returning else (spoke, 1)

    def drive(self, until: float, controller: DepthController) -> None:
        """Extend `path` as the controller directs, until it reaches the Unix time `until`."""
        while (last := self.path[-1]).end < until:
            spoke, direction = self._next_spoke()
            if (depths := controller(last.end, spoke)) is None:
                self.path.append(
                    last._replace(end=last.end + _IDLE_SECONDS, depths=np.zeros(BANDS))
                )
                continue
            end = last.end + self._min_crossing_seconds * max(depths.max() / self.min_depth, 1)
            angle = last.angle + direction * self._grid.spoke_width
            total = last.total_depth + depths @ self._grid.area_fraction[:BANDS]
            self.path.append(Crossing(end, angle, total, spoke, depths))
            self._moves += 1


def afternoon_controller(lateral: Lateral, utc_offset: float) -> DepthController:
    """Return a controller that runs at full speed, with the water on from 14:00 to 20:00."""

    def controller(time: float, _: int) -> Floats:
        is_on = int((time / 3600 + utc_offset) % 24) in _WATERING_HOURS
        return np.full(BANDS, lateral.min_depth * is_on)

    return controller
