"""The geometry of a centre pivot: its zones, its thermometers and the path of its lateral.

`PivotLayout` divides the circle into rings and sectors, and finds where each infrared thermometer
(IRT) looks. `track_lateral` finds where the lateral was in each row, and what it had wetted.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.errors import InputError, UnmetNeedError
from interrow.inputs.table import Inputs
from interrow.irrigation.decisions import DecisionDays
from interrow.site.canopy import Radiometer
from interrow.site.file import Site
from interrow.site.geography import metres_from_site
from interrow.site.irrigation import Pivot
from interrow_core import pivot as core
from interrow_core.pivot import Sectors

_ACROSS_ROWS = 45  # degrees; a view that goes round meets straight rows at every angle
_PERIODS_APART = 1000  # more than a day holds, so that each day starts dry, as it does on a logger


class MovingIrt(NamedTuple):
    """An IRT on the lateral, and the place that it sees."""

    column: str
    ring: int
    angle_offset: float  # degrees from the lateral to the spot that it sees
    spray_angle: float  # degrees that the water is thrown, at that radius


class PivotLayout:
    """A pivot's zones and IRTs. Zones are numbered by sector, and by ring within each sector."""

    def __init__(self, site: Site) -> None:
        assert site.pivot is not None
        self._site = site
        self.pivot: Pivot = site.pivot
        self.ring_count = len(self.pivot.rings) - 1
        self.sector_count = math.ceil(self.pivot.span / self.pivot.sector - 1e-9)
        self.zone_count = self.ring_count * self.sector_count
        self.irts = [self._locate_irt(number) for number in range(len(self.pivot.irts))]

    def _locate_irt(self, number: int) -> MovingIrt:
        irt, edges = self.pivot.irts[number], self.pivot.rings
        outward = irt.radius + irt.reach * math.cos(math.radians(irt.looks))
        clockwise = irt.reach * math.sin(math.radians(irt.looks))
        radius = math.hypot(outward, clockwise)
        if not (radius > 0 and edges[0] <= radius <= edges[-1]):
            raise InputError(
                f"{self._site.path}: pivot.irts[{number}] sees the crop at {radius:.0f} m, outside "
                f"the rings ({edges[0]:g} to {edges[-1]:g} m). Correct its radius, or the rings."
            )
        ring = min(int(np.searchsorted(edges, radius, side="right")) - 1, self.ring_count - 1)
        angle_offset = math.degrees(math.atan2(clockwise, outward))
        return MovingIrt(irt.column, ring, angle_offset, math.degrees(self.pivot.spray / radius))

    @property
    def arc(self) -> Records[Sectors]:
        """The arc that the lateral sweeps and its sectors, as the core's record."""
        pivot = self.pivot
        return records(Sectors, first=pivot.arc[0], span=pivot.span, width=pivot.sector)

    @property
    def site_with_irt_view(self) -> Site:
        """The site, with the moving IRTs' view in place of its stationary radiometer's."""
        site, zenith = self._site, self.pivot.zenith
        view = Radiometer(
            zenith=site.radiometer.zenith if zenith is None else zenith,
            azimuth=(site.crops[-1].row_azimuth + _ACROSS_ROWS) % 360,
            emissivity=site.radiometer.emissivity,
        )
        return site.model_copy(update={"radiometer": view})

    def zone_bounds(self) -> pd.DataFrame:
        """Return each zone's radii [m] and bearings [degrees].

        Sectors run clockwise, so one that spans north has an ANGLE_TO less than its ANGLE_FROM.
        """
        pivot = self.pivot
        along = np.minimum(np.arange(self.sector_count + 1) * pivot.sector, pivot.span)
        angles = np.round(pivot.arc[0] + along, 6)
        return pd.DataFrame(
            {
                "RADIUS_FROM": np.tile(pivot.rings[:-1], self.sector_count),
                "RADIUS_TO": np.tile(pivot.rings[1:], self.sector_count),
                "ANGLE_FROM": np.repeat(angles[:-1] % 360, self.ring_count),
                "ANGLE_TO": np.repeat(360 - (-angles[1:]) % 360, self.ring_count),
            }
        )


class LateralTrack(NamedTuple):
    """Where the lateral was in each row of a table, and what it had wetted."""

    angle: Floats  # degrees clockwise from north
    wet: Records[core.WetArc]
    last_watered: Floats  # second of the day, by day and sector; NaN if it was not watered


def _lateral_angle(inputs: Inputs) -> Floats:
    """Return PIVOT_ANGLE [degrees], with its gaps filled from GPS."""
    measured = inputs.optional("PIVOT_ANGLE")
    sources = [] if measured is None else [measured]
    if inputs.find_column("GPS_NORTH") and inputs.find_column("GPS_EAST"):
        fix = inputs.required("GPS_NORTH"), inputs.required("GPS_EAST")
        sources.append(over_rows(core.bearing, *fix))
    elif inputs.find_column("GPS_LATITUDE") and inputs.find_column("GPS_LONGITUDE"):
        fix = inputs.required("GPS_LATITUDE"), inputs.required("GPS_LONGITUDE")
        sources.append(over_rows(core.bearing, *metres_from_site(inputs.site.site, *fix)))
    if not sources:
        raise UnmetNeedError(
            "The lateral's position is not known. Map PIVOT_ANGLE, or GPS_LATITUDE and "
            "GPS_LONGITUDE, in [input.columns]."
        )
    return np.where(np.isnan(sources[0]), sources[-1], sources[0])


def track_lateral(inputs: Inputs, days: DecisionDays, layout: PivotLayout) -> LateralTrack:
    """Follow the lateral through the table, and note where it and rain wetted the leaves."""
    pivot, angle, no_water = layout.pivot, _lateral_angle(inputs), np.zeros(len(inputs))
    water = inputs.optional("IRRIGATION")
    if pivot.water:
        water = inputs.configured_column(pivot.water, "pivot.water")
    elif water is None:
        inputs.notes.append(
            "Nothing tells when the pivot's water is on, so wetted leaves may pass for cool ones "
            "and watered zones keep their depth. Map IRRIGATION, or set pivot.water."
        )
        water = no_water
    rain = inputs.optional("P")
    period = days.day_of_row * _PERIODS_APART + days.second_of_day // (60 * pivot.drying)
    wet, wetting = records(core.WetArc, len(inputs)), records(core.WettingHistory)
    over_rows(
        core.update_wetting, wet, wetting, period, angle, water, no_water if rain is None else rain
    )

    sector = over_rows(core.sector_at, layout.arc, angle)
    last_watered = np.full((len(days), layout.sector_count), np.nan)
    rows = (water > 0) & (sector >= 0)
    np.fmax.at(last_watered, (days.day_of_row[rows], sector[rows]), days.second_of_day[rows])
    return LateralTrack(angle, wet, last_watered)
