"""What users are told when their input is wrong.

What a check has to say.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class InputError(ValueError):
    """A fault in a user's file, setting or table. The message names the place and the cure."""


class UnmetNeedError(InputError):
    """A model lacks something that it needs. A run skips that model and goes on."""


def suggest_name(name: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known name, or else some of them."""
    by_lower = {option.lower(): option for option in known}
    if near := get_close_matches(name.lower(), by_lower, n=1):
        return f'Did you mean "{by_lower[near[0]]}"?'
    options = list(by_lower.values())
    if not options:
        return "There are none to choose from."
    return f"Choose from: {', '.join(options[:24])}{', ...' if len(options) > 24 else ''}."


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class DataIssue(NamedTuple):
    severity: float  # about the share of the results that it spoils, to rank it by
    message: str
