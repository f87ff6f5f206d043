"""The formats that a run writes when asked."""

from collections.abc import Iterable
from enum import StrEnum

from interrow.errors import InputError, suggest_name


class Export(StrEnum):
    AMERIFLUX = "ameriflux"
    PARQUET = "parquet"


def parse_exports(names: str | Iterable[str]) -> set[Export]:
    chosen = set()
    for name in [names] if isinstance(names, str) else names:
        if name not in list(Export):
            raise InputError(f"export cannot be {name!r}. {suggest_name(str(name), Export)}")
        chosen.add(Export(name))
    return chosen
