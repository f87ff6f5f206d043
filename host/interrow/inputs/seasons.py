"""Which crop is in the field on which days."""

from typing import NamedTuple

import numpy as np

from interrow.site.canopy import Canopy
from interrow.site.crops import Crop
from interrow.site.file import Site

_EVER = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


class Season(NamedTuple):
    site: Site  # as if this crop were its only one
    key: str  # in the site file
    first_day: np.datetime64  # its days, both included
    last_day: np.datetime64

    @property
    def canopy(self) -> Canopy:
        return self.site.canopy

    def contains(self, times: np.ndarray) -> np.ndarray:
        dates = times.astype("datetime64[D]")
        return np.asarray((self.first_day <= dates) & (dates <= self.last_day))


def crop_seasons(site: Site) -> list[Season]:
    """A crop stands through the day of its harvest, or else through that of the next planting."""
    found: list[Season] = []
    for number, plants in enumerate(crops := site.crops):
        sown = plants.planted if site.season or plants.growth else None
        first = np.datetime64(sown) if sown else _EVER[0]
        end = plants.harvested or next((it.planted for it in crops[number + 1 :]), None)
        alone = plants.model_copy(update={"harvested": None})
        found.append(
            Season(
                site.model_copy(update={"canopy": alone, "season": []}),
                f"season[{number}]" if site.season else "canopy",
                max(first, found[-1].last_day + 1) if found else first,
                np.datetime64(end) if end else _EVER[1],
            )
        )
    return found


def single_crop(site: Site) -> Crop | None:
    """None for a rotation of several."""
    first, *others = {it.crop for it in site.crops}
    return None if others else first


def is_fallow(site: Site, times: np.ndarray) -> np.ndarray:
    return np.asarray(~np.any([it.contains(times) for it in crop_seasons(site)], axis=0))


def has_fallow_periods(site: Site) -> bool:
    """Whether its crops come and go."""
    return bool(site.season or site.canopy.harvested)
