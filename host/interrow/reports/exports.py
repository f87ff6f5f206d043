"""The names of the extra formats that a run can export.

The command line imports this module at start, so it must not import NumPy.
"""

from collections.abc import Iterable
from enum import StrEnum

from interrow.errors import InputError, suggest_name


class Export(StrEnum):
    """A format that a run writes only when asked."""

    AMERIFLUX = "ameriflux"
    PARQUET = "parquet"


def parse_exports(names: str | Iterable[str]) -> set[Export]:
    """Return the formats with these names, or raise InputError for an unknown name."""
    chosen = set()
    for name in [names] if isinstance(names, str) else names:
        if name not in list(Export):
            raise InputError(f"export cannot be {name!r}. {suggest_name(str(name), Export)}")
        chosen.add(Export(name))
    return chosen
