"""Scores of the pivot demo's decisions and water use, against the simulated truth."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow_hil.demo.pivot_season import Field, Season, irrigate_weekly

STRESSED_RATIO, UNSTRESSED_RATIO = 0.8, 0.95  # transpiration as a share of its potential


def zone_truth(season: Season) -> pd.DataFrame:
    """Return each zone's true daily transpiration, potential transpiration and irrigation [mm].

    The rows are in the order of zones.csv.
    """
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


def _format_share(count: int, total: int) -> str:
    return f"{count:,} of {total:,}" + (f" ({100 * count / total:.1f} %)" if total else "")


class DetectionCounts(NamedTuple):
    """Counts of zone-days by true stress and by flag. One is observed if it has a stress index."""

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
        """Count the rows of `zones`, taking a stress index above `threshold` as a flag."""
        truth, index = zone_truth(season), zones["ICWSI"].to_numpy()
        ratio = (truth["TRANSP"] / truth["TRANSP_POTENTIAL"]).to_numpy()
        observed, flagged = ~np.isnan(index), index > threshold
        incomplete = ~observed & (zones["READINGS"].to_numpy() > 0)
        stressed, unstressed = (
            observed & (ratio < STRESSED_RATIO),
            observed & (ratio > UNSTRESSED_RATIO),
        )
        observed_masks = observed, stressed, stressed & flagged, unstressed, unstressed & flagged
        masks = incomplete, incomplete & (ratio < STRESSED_RATIO), *observed_masks
        return cls(len(zones), *(int(mask.sum()) for mask in masks))

    def __str__(self) -> str:
        return (
            f"Zone-days seen: {_format_share(self.observed, self.zone_days)}\n"
            f"  stressed, and flagged: {_format_share(self.hits, self.stressed)}\n"
            f"  unstressed, but flagged: {_format_share(self.false_alarms, self.unstressed)}\n"
            f"Read on a day with too many gaps to judge: {self.incomplete:,}, "
            f"of which {self.incomplete_stressed:,} stressed"
        )


class SeasonSummary(NamedTuple):
    """A season's water use and stress, over the whole field."""

    irrigation: float  # mm
    transpiration_loss: float  # % of potential transpiration
    stressed_percent: float  # % of area and days
    final_deficit: float  # mm; without it, drawing the soil down would pass for saving water

    @classmethod
    def from_season(cls, season: Season) -> "SeasonSummary":
        """Sum a season over its days and cells, weighting each cell by its area."""
        area, actual, potential = season.grid.area_fraction, season.transpiration, season.potential
        return cls(
            float((season.irrigation @ area).sum()),
            float(100 * (1 - (actual @ area).sum() / (potential @ area).sum())),
            float(100 * ((actual < STRESSED_RATIO * potential) @ area).mean()),
            season.final_deficit,
        )


def compare_strategies(field: Field, season: Season) -> dict[str, SeasonSummary]:
    """Summarise the prescribed season beside two weekly schedules on the same field."""
    prescribed = SeasonSummary.from_season(season)
    return {
        "Prescribed": prescribed,
        "Weekly, to refill": SeasonSummary.from_season(irrigate_weekly(field)),
        "Weekly, same water": SeasonSummary.from_season(
            irrigate_weekly(field, prescribed.irrigation)
        ),
    }


def format_comparison(summaries: dict[str, SeasonSummary]) -> str:
    """Return the summaries as a text table, with a column for each strategy."""
    titles = [
        "Water applied (mm)",
        "Transpiration lost to stress (%)",
        "Area and days stressed (%)",
        "Soil's deficit at the end (mm)",
    ]
    table = pd.DataFrame(summaries, titles).rename_axis(columns="Simulated")
    return table.to_string(float_format="{:.1f}".format, col_space=11)
