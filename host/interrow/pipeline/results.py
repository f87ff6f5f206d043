"""The results of a run, as the pipeline hands them to the reports and the live service."""

from dataclasses import dataclass

import pandas as pd

from interrow.irrigation.zones import ZoneResults
from interrow.models.scaling import ScalingResults, scaled_suffix
from interrow.models.scores import Score
from interrow.pipeline.registry import primary_model
from interrow.qc.summary import QualitySummary
from interrow.site.file import Site


@dataclass(frozen=True)
class RunResults:
    """Everything that a run computed, and the record of how it was computed."""

    site: Site
    intervals: pd.DataFrame
    daily: pd.DataFrame
    columns_used: dict[str, dict[str, str]]  # For each model that ran, the column of each variable.
    skip_reasons: dict[str, str]  # Why each model that the site asks for did not run.
    unconfigured: dict[str, str]  # Why each other model did not run.
    method_columns: dict[str, list[str]]  # The columns of each field method that ran.
    scores: list[Score]
    notes: list[str]
    checksums: dict[str, str]  # The SHA-256 of each input file.
    scaling: ScalingResults
    zones: ZoneResults | None
    quality: QualitySummary

    @property
    def primary_suffix(self) -> str:
        """The suffix of the daily ET, EVAP and TRANSP columns that lead the outputs."""
        return primary_suffix_for(self.site, self.scaling)


def primary_suffix_for(site: Site, scaled: ScalingResults) -> str:
    """Return the primary model's suffix, or that of its scaled ET if the readings are sparse."""
    if scaled.has_single_readings:
        return scaled_suffix("pm", site.scaling.method)
    return primary_model(site).suffixes[0]
