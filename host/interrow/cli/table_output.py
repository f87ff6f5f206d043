"""Input files and output for the commands that turn many files into one table."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from interrow.errors import format_count

if TYPE_CHECKING:
    import pandas as pd


def expand_wildcards(files: Sequence[Path]) -> list[Path]:
    """Return the files with each `*` in a name expanded, which Windows' shells do not do."""
    expanded: list[Path] = []
    for path in files:
        is_pattern = "*" in path.name and "**" not in path.name and not path.exists()
        expanded += (is_pattern and sorted(path.parent.glob(path.name))) or [path]
    return expanded


def write_or_print_table(
    table: "pd.DataFrame", output: Path | None, inputs: Sequence[Path]
) -> None:
    """Write a table as CSV to `output`, or to standard output if that is None.

    The output may not replace any of the `inputs`.
    """
    from interrow.files import replace_files
    from interrow.reports.tables import MINUTE_FORMAT, csv_chunks, write_table

    if output is None:
        sys.stdout.buffer.writelines(csv_chunks(table, MINUTE_FORMAT))
        sys.stdout.flush()
        return
    writers = {output.name: lambda path: write_table(table, path, MINUTE_FORMAT)}
    replace_files(output.parent, writers, [str(path) for path in inputs])
    print(f"{output}: {format_count(len(table), 'row')}")
