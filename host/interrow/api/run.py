"""TODO"""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from interrow.pipeline.results import RunResults
from interrow.pipeline.run import (
    run_models,
)
from interrow.reports.exports import parse_exports
from interrow.reports.files import write_outputs
from interrow.site.file import Site


class Result:
    """The tables of a run, and the means to write its outputs. `zones` is None without a pivot."""

    def __init__(self, findings: RunResults) -> None:
        self._findings = findings
        self.intervals = findings.intervals
        self.daily = findings.daily
        self.zones = findings.zones.table if findings.zones else None

    def write(self, folder: str | os.PathLike[str], *, export: str | Sequence[str] = ()) -> None:
        """Write the files that `interrow run` does, all or none.

        `export` adds "ameriflux", "parquet" or both.
        """
        write_outputs(self._findings, Path(folder), parse_exports(export))


def run(table: pd.DataFrame, site: Site) -> Result:
    """Check the table, and run every model whose inputs are there."""
    return Result(run_models(table, site))
