"""The files and the output of commands that turn many files into one table."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from interrow.errors import format_count

if TYPE_CHECKING:
    import pandas as pd


def expand_wildcards(files: Sequence[Path]) -> list[Path]:
    """Windows' shells leave wildcards to the program."""
    found: list[Path] = []
    for path in files:
        is_pattern = "*" in path.name and "**" not in path.name and not path.exists()
        found += (is_pattern and sorted(path.parent.glob(path.name))) or [path]
    return found


def write_or_print_table(
    table: "pd.DataFrame", output: Path | None, inputs: Sequence[Path]
) -> None:
    from interrow.files import replace_files
    from interrow.reports.tables import MINUTE_FORMAT, csv_chunks, write_table

    if output is None:
        sys.stdout.buffer.writelines(csv_chunks(table, MINUTE_FORMAT))
        sys.stdout.flush()
        return
    writers = {output.name: lambda to: write_table(table, to, MINUTE_FORMAT)}
    replace_files(output.parent, writers, [str(it) for it in inputs])
    print(f"{output}: {format_count(len(table), 'row')}")
