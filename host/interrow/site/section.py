"""What every section of the site file shares.

The files that a site file names.
"""

import glob
import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from interrow.errors import suggest_name
from interrow.variables import VARIABLES, split_column_name

Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]


class Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config.get("extra") != "allow":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f'has an unknown key "{key}". {suggest_name(key, known)}')
        return given


def _identifier(text: str) -> str:
    if not (
        0 < len(text) <= 32 and text.isascii() and text.replace("_", "").replace("-", "").isalnum()
    ):
        raise ValueError("must be 1 to 32 letters, digits, - or _, since it goes into other names")
    return text


def _column(name: str) -> str:
    if not split_column_name(name):
        raise ValueError(
            f'names "{name}", which is no known variable. {suggest_name(name, VARIABLES)}'
        )
    return name


Identifier = Annotated[str, AfterValidator(_identifier)]
ColumnName = Annotated[str, AfterValidator(_column)]


def format_validator(current: int) -> AfterValidator:
    def check(number: int) -> int:
        if number != current:
            raise ValueError(f"is {number}, but this release reads {current}. Upgrade interrow")
        return number

    return AfterValidator(check)


def require_increasing(values: Sequence[Any], what: str) -> None:
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError(f"must have {what} in rising order, with no repeats")


def require_distinct(values: Sequence[str], what: str) -> None:
    for position, value in enumerate(values):
        if value in values[:position]:
            raise ValueError(f'has {what} "{value}" twice; give each its own')


_KEYS = ("files", "authority")


def _holders(document: Any) -> Iterator[tuple[Any, str | int]]:
    """Each path in a site's document, as what holds it and its place there."""
    if isinstance(document, list):
        for item in document:
            yield from _holders(item)
    elif isinstance(document, dict):
        for key, item in list(document.items()):
            if key in _KEYS and isinstance(item, str):
                yield document, key
            elif key in _KEYS and isinstance(item, list):
                yield from ((item, place) for place in range(len(item)))
            else:
                yield from _holders(item)


def list_file_patterns(document: Any) -> list[str]:
    return [str(holder[place]) for holder, place in _holders(document)]


def rebase_paths(document: Any, old: Path, new: Path) -> None:
    """Make the paths of a site's document, written in one folder, hold in another."""
    try:
        way = Path(os.path.relpath(old.resolve(), new.resolve()))
    except ValueError:  # on another drive
        way = old.resolve()
    for holder, place in list(_holders(document)):
        pattern = str(holder[place])
        if way.parts and not Path(pattern).expanduser().is_absolute():
            start = way.as_posix() if (old / pattern).exists() else glob.escape(way.as_posix())
            holder[place] = f"{start}/{pattern}"
