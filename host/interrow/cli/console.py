"""Warnings on standard error.

Progress on standard error: a bar on a terminal, and plain lines in a log.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from interrow.errors import format_count

_MOST_AT_EACH_END = 15


def warn(*notes: str) -> None:
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)


def warn_first(
    notes: Sequence[str], limit: int = 6, full_list_in: str = "the report or run.json"
) -> None:
    warn(*notes[:limit])
    if more := len(notes[limit:]):
        print(f"And {format_count(more, 'more warning')}: see {full_list_in}.", file=sys.stderr)


def warn_first_and_last(notes: Sequence[str]) -> None:
    """For commands that write no report to hold the rest."""
    most = _MOST_AT_EACH_END
    if (more := len(notes) - 2 * most) > 0:
        notes = [*notes[:most], f"{more:,} more are not shown.", *notes[-most:]]
    warn(*notes)


@contextmanager
def show_progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to tell how much of `total` is done."""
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
