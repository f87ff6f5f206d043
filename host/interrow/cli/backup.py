"""interrow backup"""

from pathlib import Path
from typing import Annotated

import typer

from interrow.errors import format_count


def backup(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="The store.", readable=False)],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The new file to write.")
    ],
) -> None:
    """Copy a store, even while `serve` is running. To restore one, copy it back."""
    from interrow.store.backup import back_up_store

    print(f"Copied {format_count(back_up_store(store, output), 'record')} to {output}.")
