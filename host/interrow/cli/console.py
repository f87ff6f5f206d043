"""Warnings and progress, both of which go to standard error."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from interrow.errors import format_count

_MAX_AT_EACH_END = 15


def warn(*notes: str) -> None:
    """Print each note as a warning."""
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)


def warn_first(
    notes: Sequence[str], limit: int = 6, full_list_in: str = "the report or run.json"
) -> None:
    """Print the first `limit` warnings, and say where to find the rest."""
    warn(*notes[:limit])
    if more := len(notes[limit:]):
        print(f"And {format_count(more, 'more warning')}: see {full_list_in}.", file=sys.stderr)


def warn_first_and_last(notes: Sequence[str]) -> None:
    """Print the first and last of many warnings, for commands that write no report to list them."""
    limit = _MAX_AT_EACH_END
    if (more := len(notes) - 2 * limit) > 0:
        notes = [*notes[:limit], f"{more:,} more are not shown.", *notes[-limit:]]
    warn(*notes)


@contextmanager
def show_progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with how much of `total` is done.

    Progress is shown as a bar on a terminal, and otherwise as a line for each quarter.
    """
    from rich.console import Console
    from rich.progress import Progress

    if sys.stderr.isatty():
        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(title, total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    shown = 0

    def show(done: int) -> None:
        nonlocal shown
        if (quarters := min(4 * done // max(total, 1), 4)) > shown:
            shown = quarters
            print(f"{title}: {25 * quarters} %", file=sys.stderr)

    yield show
