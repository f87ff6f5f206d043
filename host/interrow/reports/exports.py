"""The formats that a run writes when asked."""

from collections.abc import Iterable
from enum import StrEnum

from interrow.errors import InputError, suggestion


class Export(StrEnum):
    AMERIFLUX = "ameriflux"
    PARQUET = "parquet"


def exports_named(names: str | Iterable[str]) -> set[Export]:
    chosen = set()
    for name in [names] if isinstance(names, str) else names:
        if name not in list(Export):
            raise InputError(f"export cannot be {name!r}. {suggestion(str(name), Export)}")
        chosen.add(Export(name))
    return chosen
