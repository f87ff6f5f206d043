"""The public function `run`, and the result that it returns."""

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
    """The tables that `run` computed.

    Attributes
    ----------
    intervals : pandas.DataFrame
        The measured and computed columns of each interval, as in intervals.csv.
    daily : pandas.DataFrame
        The totals and means of each day, indexed by DATE, as in daily.csv.
    zones : pandas.DataFrame or None
        The stress and the decision for each day and zone of a pivot, or None without a pivot.

    Examples
    --------
    >>> import os, tempfile
    >>> import interrow
    >>> site = interrow.load_site("docs/examples/own-files.toml")
    >>> result = interrow.run(interrow.load_table(site), site)
    >>> len(result.intervals), len(result.daily), result.zones
    (48, 2, None)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.write(folder)
    ...     sorted(os.listdir(folder))
    ['daily.csv', 'intervals.csv', 'report.html', 'run.json']
    """

    def __init__(self, findings: RunResults) -> None:
        self._results = findings
        self.intervals = findings.intervals
        self.daily = findings.daily
        self.zones = findings.zones.table if findings.zones else None

    def write(self, folder: str | os.PathLike[str], *, export: str | Sequence[str] = ()) -> None:
        """Write the files that `interrow run` writes. Either all are replaced, or none is.

        Parameters
        ----------
        folder : str or path
            The folder to write in. It is made if it does not exist.
        export : str or sequence of str, optional
            More formats to write: "ameriflux", "parquet" or both.
        """
        write_outputs(self._results, Path(folder), parse_exports(export))


def run(table: pd.DataFrame, site: Site) -> Result:
    """Check a table, fill its gaps, run every model whose inputs are there, and decide.

    Parameters
    ----------
    table : pandas.DataFrame
        The measurements, as `load_table` returns them. Each interval must appear once.
    site : Site
        The field and the settings of its models.

    Returns
    -------
    Result
        The tables of intervals, days and pivot zones. A model that lacks an input is skipped, and
        `Result.write` records the reason in run.json.

    Raises
    ------
    InputError
        If the table is empty, repeats an interval or lacks its timestamps.

    Examples
    --------
    >>> import interrow
    >>> import pandas as pd
    >>> site = interrow.Site(site=dict(latitude=50.8, longitude=4.35, elevation=100, utc_offset=1))
    >>> day = dict(TA_MIN=12.3, TA_MAX=21.5, EA=1.409, WS=2.078, SW_IN=255.4)
    >>> table = pd.DataFrame(day, index=pd.to_datetime(["2026-07-07"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-06")
    >>> interrow.run(table, site).daily["ETO"].round(1).item()  # FAO-56, example 18
    3.9
    """
    return Result(run_models(table, site))
