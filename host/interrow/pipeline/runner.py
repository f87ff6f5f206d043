"""Run models one after another on a table, and record what each one used or lacked."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import pandas as pd

from interrow.errors import UnmetNeedError
from interrow.inputs.table import Inputs
from interrow.models.base import ModelSpec, Tables

_Result = TypeVar("_Result")


def join_columns(table: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return the table with the columns added at its end, in place of any with the same names."""
    kept = table.drop(columns=list(columns), errors="ignore")
    added = pd.DataFrame(dict(columns), table.index, copy=False)
    return pd.concat([kept, added], axis="columns", sort=False)


def columns_of(table: pd.DataFrame) -> dict[str, Any]:
    """Return a table's columns by name, without copying them."""
    return {str(name): column for name, column in table.items()}


class ModelRunner:
    """Runs models on a checked and filled table, and collects their columns and warnings.

    `is_window` says that the table holds only some days of a longer record.
    """

    def __init__(self, inputs: Inputs, *, is_window: bool = False) -> None:
        self.inputs = inputs
        self.tables: dict[str, Tables] = {}
        self.interval_columns: dict[str, Any] = {}
        self.daily_columns: dict[str, Any] = {}
        self.columns_used: dict[str, dict[str, str]] = {}
        self.skip_reasons: dict[str, str] = {}
        self.unconfigured: dict[str, str] = {}
        self.notes: list[str] = []
        self._is_window = is_window

    def inputs_with_results(self) -> Inputs:
        """Return a view of the table together with the columns that have been computed so far."""
        return self.inputs.view(join_columns(self.inputs.table, self.interval_columns))

    def run(self, model: ModelSpec) -> Tables:
        """Run a model and keep its columns. Raise `UnmetNeedError` if it lacks an input."""
        if self._is_window and model.needs_whole_season:
            raise UnmetNeedError(
                "This method needs the whole season at once, but the live service runs only some "
                "days at a time. Use `interrow run` on the store."
            )
        inputs = self.inputs_with_results() if model.reads_earlier_models else self.inputs.view()
        tables = self.tables[model.name] = self._record(model.name, model.compute, inputs)
        self.interval_columns |= columns_of(tables.intervals)
        self.daily_columns |= columns_of(tables.daily)
        return tables

    def try_run(self, model: ModelSpec) -> None:
        """Run a model, or record why it cannot run."""
        try:
            self.run(model)
        except UnmetNeedError as error:
            is_requested = model.is_requested(self.inputs.site)
            (self.skip_reasons if is_requested else self.unconfigured)[model.name] = str(error)

    def try_step(self, name: str, compute: Callable[[Inputs], _Result]) -> _Result | None:
        """Run a step that is not a registered model, or record why it cannot run."""
        try:
            return self._record(name, compute, self.inputs.view())
        except UnmetNeedError as error:
            self.skip_reasons[name] = str(error)
            return None

    def _record(self, name: str, compute: Callable[[Inputs], _Result], inputs: Inputs) -> _Result:
        result = compute(inputs)
        self.columns_used[name] = inputs.used
        self.notes += inputs.notes
        return result
