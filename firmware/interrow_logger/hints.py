"""Type aliases for annotations. The build strips them, so this module never reaches a board."""

from collections.abc import Generator
from typing import Any

Task = Generator[int, None, None]  # yields the milliseconds that it wants to sleep
Settings = dict[str, Any]
Record = list[int | None]
Row = dict[str, Any]  # values by column name
