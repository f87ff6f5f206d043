"""The crop seasons of a site, which say what is in the field on each day."""

from typing import NamedTuple

import numpy as np

from interrow.site.canopy import Canopy
from interrow.site.crops import Crop
from interrow.site.file import Site

_EARLIEST_DAY, _LATEST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


class Season(NamedTuple):
    """The days for which one crop is in the field."""

    site: Site  # A copy of the site that has only this crop.
    key: str  # The crop's place in the site file, such as "season[0]".
    first_day: np.datetime64  # The first and last days both belong to the season.
    last_day: np.datetime64

    @property
    def canopy(self) -> Canopy:
        """The site file's description of this season's crop."""
        return self.site.canopy

    def contains(self, times: np.ndarray) -> np.ndarray:
        """Return whether each time falls on a day of the season."""
        dates = times.astype("datetime64[D]")
        return np.asarray((self.first_day <= dates) & (dates <= self.last_day))


def crop_seasons(site: Site) -> list[Season]:
    """Return the site's seasons in order.

    A season includes the day of its harvest. If no harvest is given, it lasts through the day of
    the next planting.
    """
    seasons: list[Season] = []
    for number, crop in enumerate(crops := site.crops):
        planted = crop.planted if site.season or crop.growth else None
        first = np.datetime64(planted) if planted else _EARLIEST_DAY
        end = crop.harvested or next((later.planted for later in crops[number + 1 :]), None)
        unharvested = crop.model_copy(update={"harvested": None})
        seasons.append(
            Season(
                site.model_copy(update={"canopy": unharvested, "season": []}),
                f"season[{number}]" if site.season else "canopy",
                max(first, seasons[-1].last_day + 1) if seasons else first,
                np.datetime64(end) if end else _LATEST_DAY,
            )
        )
    return seasons


def single_crop(site: Site) -> Crop | None:
    """Return the crop that every season grows, or None for a rotation of several crops."""
    first, *others = {canopy.crop for canopy in site.crops}
    return None if others else first


def is_fallow(site: Site, times: np.ndarray) -> np.ndarray:
    """Return whether each time falls outside every season."""
    return np.asarray(~np.any([season.contains(times) for season in crop_seasons(site)], axis=0))


def has_fallow_periods(site: Site) -> bool:
    """Return whether the site lists seasons or a harvest, so that its field is at times bare."""
    return bool(site.season or site.canopy.harvested)
