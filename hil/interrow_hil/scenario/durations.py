"""Parses and formats lengths of time as a scenario writes them, such as "1d 6h" or "90s"."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_TERM = r"([0-9]{1,9}(?:\.[0-9]{1,9})?) *(d|h|m(?:in)?|s) *"


def _parse_duration(text: Any) -> int:
    if not isinstance(text, str) or not re.fullmatch(f" *({_TERM}){{1,4}}", text.lower()):
        raise ValueError(f'is {text!r}, but must be a time in quotes, such as "1d 6h" or "90s"')
    terms = re.findall(_TERM, text.lower())
    return round(sum(float(count) * _SECONDS[unit[0]] for count, unit in terms))


Duration = Annotated[int, BeforeValidator(_parse_duration)]


def format_duration(seconds: float) -> str:
    """Return a number of seconds as text, such as "1d 6h"."""
    terms, rest = [], round(seconds)
    for unit, size in _SECONDS.items():
        count, rest = divmod(rest, size)
        terms += [f"{count}{unit}"] if count else []
    return " ".join(terms) or "0s"
