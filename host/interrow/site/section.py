"""What the sections of the site file share: a base class, common types and common checks.

The last functions find the paths of the files that a site file names, and adjust them when the site
file is written to another folder.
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

_PATH_KEYS = ("files", "authority")  # The settings whose values are paths.

Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]


class Section(BaseModel):
    """A table of a TOML file, which refuses unknown keys and cannot be changed once it is made.

    A validator's message has no subject, as in "needs a date", because `describe_validation_error`
    puts the path of the setting in front of it.
    """

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, settings: Any) -> Any:
        if isinstance(settings, dict) and cls.model_config.get("extra") != "allow":
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in settings:
                if key not in keys:
                    raise ValueError(f'has an unknown key "{key}". {suggest_name(key, keys)}')
        return settings


def _check_identifier(text: str) -> str:
    if not (
        0 < len(text) <= 32 and text.isascii() and text.replace("_", "").replace("-", "").isalnum()
    ):
        raise ValueError("must be 1 to 32 letters, digits, - or _, since it goes into other names")
    return text


def _check_column_name(name: str) -> str:
    if not split_column_name(name):
        raise ValueError(
            f'names "{name}", which is not a known variable. {suggest_name(name, VARIABLES)}'
        )
    return name


Identifier = Annotated[str, AfterValidator(_check_identifier)]
ColumnName = Annotated[str, AfterValidator(_check_column_name)]


def format_validator(current: int) -> AfterValidator:
    """Return a validator that refuses any version of a file's format but `current`."""

    def check(number: int) -> int:
        if number != current:
            raise ValueError(f"is {number}, but this release reads {current}. Upgrade interrow")
        return number

    return AfterValidator(check)


def require_increasing(values: Sequence[Any], what: str) -> None:
    """Raise ValueError unless the values strictly increase. `what` names them in the message."""
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError(f"must have {what} in rising order, with no repeats")


def require_distinct(values: Sequence[str], what: str) -> None:
    """Raise ValueError if a value is repeated. `what` introduces that value in the message."""
    for position, value in enumerate(values):
        if value in values[:position]:
            raise ValueError(f'has {what} "{value}" twice. Change or remove one of them')


def _find_paths(document: Any) -> Iterator[tuple[Any, str | int]]:
    """Yield each path in a site file's document, as its container and its key or index there."""
    if isinstance(document, list):
        for item in document:
            yield from _find_paths(item)
    elif isinstance(document, dict):
        for key, item in list(document.items()):
            if key in _PATH_KEYS and isinstance(item, str):
                yield document, key
            elif key in _PATH_KEYS and isinstance(item, list):
                yield from ((item, index) for index in range(len(item)))
            else:
                yield from _find_paths(item)


def list_file_patterns(document: Any) -> list[str]:
    """Return every path and file pattern that a site file's document names."""
    return [str(container[key]) for container, key in _find_paths(document)]


def rebase_paths(document: Any, old: Path, new: Path) -> None:
    """Change a document's relative paths, in place, to start from folder `new` and not `old`."""
    try:
        new_to_old = Path(os.path.relpath(old.resolve(), new.resolve()))
    except ValueError:  # The folders are on different drives.
        new_to_old = old.resolve()
    for container, key in list(_find_paths(document)):
        pattern = str(container[key])
        if new_to_old.parts and not Path(pattern).expanduser().is_absolute():
            prefix = new_to_old.as_posix()
            if not (old / pattern).exists():  # The path will be read as a pattern.
                prefix = glob.escape(prefix)
            container[key] = f"{prefix}/{pattern}"
