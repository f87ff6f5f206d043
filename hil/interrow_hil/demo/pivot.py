"""The pivot's demo, which irrigates a simulated season by prescription and scores the result."""

import shutil
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from interrow.files import replace_files
from interrow.irrigation.rule import resolve_rule
from interrow.site.file import load_site
from interrow_hil.demo.pivot_scores import (
    STRESSED_RATIO,
    DetectionCounts,
    compare_strategies,
    format_comparison,
    zone_truth,
)
from interrow_hil.demo.pivot_season import Field, irrigate_by_prescription
from interrow_hil.demo.station import check_output_folder

SITE_FILE = Path(__file__).with_name("pivot.toml")
SEED = 6  # the first seed that had no part in choosing the thresholds
_LOGGED_FILE, _TRUTH_FILE = "logged.csv", "truth.csv"


def run_pivot_demo(days: int, output: Path, progress: Callable[[int], None]) -> str:
    """Write the site file, the logged data and the truth to `output`, and return a summary.

    `progress` is called with the number of days done.
    """
    check_output_folder(output, _LOGGED_FILE, _TRUTH_FILE)
    field = Field(load_site(SITE_FILE), days, SEED)
    season, logged, decisions = irrigate_by_prescription(field, progress=progress)
    zones = decisions.loc[:, "DATE":"ANGLE_TO"].reset_index(drop=True)
    truth = pd.concat([zones, zone_truth(season).round(2)], axis="columns")
    replace_files(
        output,
        {
            "site.toml": lambda path: shutil.copyfile(SITE_FILE, path),
            _LOGGED_FILE: lambda path: logged.to_csv(path, date_format="%Y-%m-%d %H:%M"),
            _TRUTH_FILE: lambda path: truth.to_csv(path, index=False),
        },
    )
    counts = DetectionCounts.from_season(season, decisions, resolve_rule(field.site).thresholds[0])
    return (
        f"Against the simulated truth. Stressed is under {STRESSED_RATIO} of potential "
        f"transpiration.\n{counts}\n\n"
        f"{format_comparison(compare_strategies(field, season))}\n"
        "The weekly passes are uniform, on the same field in the same weather. To refill is to "
        "make up its true mean deficit."
    )
