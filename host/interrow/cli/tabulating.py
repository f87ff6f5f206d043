"""The files and the output of commands that turn many files into one table."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from interrow.errors import counted

if TYPE_CHECKING:
    import pandas as pd


def expanded(files: Sequence[Path]) -> list[Path]:
    """Windows' shells leave wildcards to the program."""
    found: list[Path] = []
    for path in files:
        is_pattern = "*" in path.name and "**" not in path.name and not path.exists()
        found += (is_pattern and sorted(path.parent.glob(path.name))) or [path]
    return found


def deliver(table: "pd.DataFrame", output: Path | None, inputs: Sequence[Path]) -> None:
    from interrow.files import replace_files
    from interrow.reports.tables import TO_MINUTES, table_text, write_table

    if output is None:
        sys.stdout.buffer.writelines(table_text(table, TO_MINUTES))
        sys.stdout.flush()
        return
    writers = {output.name: lambda to: write_table(table, to, TO_MINUTES)}
    replace_files(output.parent, writers, [str(it) for it in inputs])
    print(f"{output}: {counted(len(table), 'row')}")
