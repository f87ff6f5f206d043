"""TODO"""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from interrow.pipeline.results import Findings
from interrow.pipeline.run import (
    find_all,
)
from interrow.reports.exports import exports_named
from interrow.reports.files import write_outputs
from interrow.site.file import Site


class Result:
    """The tables of a run, and the means to write its outputs. `zones` is None without a pivot."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.intervals = findings.intervals
        self.daily = findings.daily
        self.zones = findings.zones.table if findings.zones else None

    def write(self, folder: str | os.PathLike[str], *, export: str | Sequence[str] = ()) -> None:
        """Write the files that `interrow run` does, all or none.

        `export` adds "ameriflux", "parquet" or both.
        """
        write_outputs(self._findings, Path(folder), exports_named(export))


def run(table: pd.DataFrame, site: Site) -> Result:
    """Check the table, and run every model whose inputs are there."""
    return Result(find_all(table, site))
