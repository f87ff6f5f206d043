"""What a run found."""

from dataclasses import dataclass

import pandas as pd

from interrow.irrigation.zones import ZoneResults
from interrow.models.scaling import ScalingResults, scaled_suffix
from interrow.models.scores import Score
from interrow.pipeline.registry import METHODS
from interrow.qc.summary import QualitySummary
from interrow.site.file import Site

MODEL_TITLES = {
    "reference_et": "Reference ET",
    "calorimetry": "Soil heat flux from pits",
    "cwsi": "Crop water stress index",
    "tseb_pm": "Two-source energy balance, Penman-Monteith",
    "tseb_pt": "Two-source energy balance, Priestley-Taylor",
    "sections": "Soil heat flux by interrow section",
    "scaling": "Daily ET from one reading a day",
    "uncertainty": "Uncertainty of daily ET",
    "irrigation": "Irrigation rules",
    "pivot": "Pivot zones",
} | {name: it.title for name, it in METHODS.items()}


@dataclass(frozen=True)
class RunResults:
    site: Site
    intervals: pd.DataFrame
    daily: pd.DataFrame
    columns_used: dict[
        str, dict[str, str]
    ]  # for each model that ran, the column that served each variable
    skip_reasons: dict[str, str]
    scores: list[Score]
    notes: list[str]
    checksums: dict[str, str]  # SHA-256 of each input file
    scaling: ScalingResults
    zones: ZoneResults | None
    quality: QualitySummary
    method_columns: dict[str, list[str]]  # of each field method that ran
    unconfigured: dict[str, str]  # field methods that nobody asked for, and what they lack

    @property
    def primary_suffix(self) -> str:
        """What ends the names of the daily ET, EVAP and TRANSP that the outputs lead with."""
        return primary_suffix_for(self.site, self.scaling)


def primary_suffix_for(site: Site, one_reading: ScalingResults) -> str:
    return scaled_suffix("pm", site.scaling.method) if one_reading.is_sparse else "TSEB_PM"
