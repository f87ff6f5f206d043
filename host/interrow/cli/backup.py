"""The `interrow backup` command, which copies a store."""

from pathlib import Path
from typing import Annotated

import typer

from interrow.errors import format_count


def backup(
    store: Annotated[
        Path,
        typer.Argument(
            metavar="STORE", help="The store to copy, such as records.sqlite.", readable=False
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The copy to write, which must not exist yet."
        ),
    ],
) -> None:
    """Back up a store of loggers' records.

    This is safe while `interrow serve` is running. To restore a backup, stop the service, move the
    old store aside, and copy the backup into its place.
    """
    from interrow.store.backup import back_up_store

    print(f"Copied {format_count(back_up_store(store, output), 'record')} to {output}.")
