"""The errors and warnings that users get about their input, and functions for wording them."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class InputError(ValueError):
    """An error in a user's file, setting or table.

    The message says where the error is and how to correct it. This is a subclass of `ValueError`.

    Parameters
    ----------
    *args : str
        The message, which ``str(error)`` returns.

    Examples
    --------
    >>> import interrow
    >>> try:
    ...     interrow.load_site("no-such-site.toml")
    ... except interrow.InputError as error:
    ...     print(error)
    no-such-site.toml: no such file. Check the path.
    """


class UnmetNeedError(InputError):
    """An input that a model needs is missing. A run skips that model and goes on."""


def suggest_name(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `name`, or else lists up to 24."""
    by_lower = {option.lower(): option for option in known}
    if matches := get_close_matches(name.lower(), by_lower, n=1):
        return f'Did you mean "{by_lower[matches[0]]}"?'
    options = list(by_lower.values())
    if not options:
        return "There are none to choose from."
    return f"Choose from: {', '.join(options[:24])}{', ...' if len(options) > 24 else ''}."


def format_count(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class DataIssue(NamedTuple):
    """A warning about the data, and how serious it is."""

    severity: float  # roughly the fraction of the results that it spoils, for ranking
    message: str
