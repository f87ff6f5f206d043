"""The decisions and the crop, judged by the simulated truth."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow_hil.demo.pivot_season import Field, Season, irrigate_weekly

STRESSED_RATIO, UNSTRESSED_RATIO = 0.8, 0.95  # transpiration as a share of its potential


def zone_truth(season: Season) -> pd.DataFrame:
    """Mm over each zone's whole area, in the order of zones.csv."""
    grid = season.grid

    def by_zone(depths: Floats) -> Floats:
        totals = np.array([np.bincount(grid.zone, day * grid.area_fraction) for day in depths])
        return np.asarray(totals / np.bincount(grid.zone, grid.area_fraction)).ravel()

    return pd.DataFrame(
        {
            "TRANSP": by_zone(season.transpiration),
            "TRANSP_POTENTIAL": by_zone(season.potential),
            "IRRIGATION": by_zone(season.irrigation),
        }
    )


def _share(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,}" + (f" ({100 * part / whole:.1f} %)" if whole else "")


class DetectionCounts(NamedTuple):
    """Counts of zone-days. One is seen if its readings gave an index."""

    zone_days: int
    incomplete: int  # read, but on a day too broken for an index
    incomplete_stressed: int
    observed: int
    stressed: int
    hits: int
    unstressed: int
    false_alarms: int

    @classmethod
    def from_season(
        cls, season: Season, zones: pd.DataFrame, threshold: float
    ) -> "DetectionCounts":
        truth, index = zone_truth(season), zones["ICWSI"].to_numpy()
        ratio = (truth["TRANSP"] / truth["TRANSP_POTENTIAL"]).to_numpy()
        seen, flagged = ~np.isnan(index), index > threshold
        unjudged = ~seen & (zones["READINGS"].to_numpy() > 0)
        stressed, unstressed = seen & (ratio < STRESSED_RATIO), seen & (ratio > UNSTRESSED_RATIO)
        judged = seen, stressed, stressed & flagged, unstressed, unstressed & flagged
        kinds = unjudged, unjudged & (ratio < STRESSED_RATIO), *judged
        return cls(len(zones), *(int(it.sum()) for it in kinds))

    def __str__(self) -> str:
        return (
            f"Zone-days seen: {_share(self.observed, self.zone_days)}\n"
            f"  stressed, and flagged: {_share(self.hits, self.stressed)}\n"
            f"  unstressed, but flagged: {_share(self.false_alarms, self.unstressed)}\n"
            f"Read on a day with too many gaps to judge: {self.incomplete:,}, "
            f"of which {self.incomplete_stressed:,} stressed"
        )


class SeasonSummary(NamedTuple):
    """Of a season, over the whole field."""

    irrigation: float  # mm
    transpiration_loss: float  # % of potential transpiration
    stressed_percent: float  # % of area and days
    final_deficit: float  # mm; without it, drawing the soil down would pass for saving water

    @classmethod
    def from_season(cls, season: Season) -> "SeasonSummary":
        share, used, potential = season.grid.area_fraction, season.transpiration, season.potential
        return cls(
            float((season.irrigation @ share).sum()),
            float(100 * (1 - (used @ share).sum() / (potential @ share).sum())),
            float(100 * ((used < STRESSED_RATIO * potential) @ share).mean()),
            season.final_deficit,
        )


def compare_strategies(field: Field, season: Season) -> dict[str, SeasonSummary]:
    ours = SeasonSummary.from_season(season)
    return {
        "Prescribed": ours,
        "Weekly, to refill": SeasonSummary.from_season(irrigate_weekly(field)),
        "Weekly, same water": SeasonSummary.from_season(irrigate_weekly(field, ours.irrigation)),
    }


def format_comparison(accounts: dict[str, SeasonSummary]) -> str:
    titles = [
        "Water applied (mm)",
        "Transpiration lost to stress (%)",
        "Area and days stressed (%)",
        "Soil's deficit at the end (mm)",
    ]
    table = pd.DataFrame(accounts, titles).rename_axis(columns="Simulated")
    return table.to_string(float_format="{:.1f}".format, col_space=11)
