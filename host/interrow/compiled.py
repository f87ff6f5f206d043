"""Run the compiled functions of the core and of the solvers over arrays.

A record of the core is a small class of numbers. On the host, many of them are held in one NumPy
structured array, whose type is `Records[TheClass]`. The mypy plugin in tools/codegen checks the
arguments of each call and the names of fields against the core's own annotations.
"""

import json
import os
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Kind = TypeVar("Kind")
_Element = TypeVar("_Element", bound=np.generic, covariant=True)


class Record(np.void, Generic[Kind]):  # type: ignore[misc]
    """The type of one row of `Records[Kind]`. At run time, such a row is a plain `numpy.void`."""


class Columns(dict[str, Any], Generic[Kind]):
    """Many records of one kind, with an array or a single value for each field."""


class _HoldsArray(Protocol[_Element]):
    def __array__(self) -> NDArray[_Element]: ...


Floats = NDArray[np.float64]
Records = np.ndarray[tuple[Any, ...], np.dtype[Record[Kind]]]
# These are what a compiled function takes for a `float`, and for an `int` or a `bool`.
FloatsLike = float | Sequence[float] | _HoldsArray[np.floating[Any] | np.integer[Any] | np.bool]
IntegersLike = int | Sequence[int] | _HoldsArray[np.integer[Any] | np.bool]


class _Loop(NamedTuple):
    """The compiled loop that calls one function for each row."""

    run: Callable[[int, int, list[Any]], None]
    number: int  # in its extension's table of loops
    parameters: list[np.dtype[Any]]
    result: np.dtype[Any] | None


def dtype_of(layout: Any) -> np.dtype[Any]:
    """Return the NumPy type of a number or a record, from the layout that the build wrote."""
    if isinstance(layout, str):
        return np.dtype(layout)
    return np.dtype([(name, dtype_of(field), tuple(shape)) for name, field, shape in layout])


@cache
def _extension(name: str) -> tuple[Any, dict[str, Any]]:
    module = import_module(f"interrow.{name}")
    return module.run, json.loads(module.SIGNATURES)


@cache
def _loop(function: Callable[..., Any]) -> _Loop:
    is_core = function.__module__.startswith("interrow_core.")
    run, signatures = _extension("_kernels" if is_core else "_solvers")
    number, parameters, result = signatures[f"{function.__module__}.{function.__name__}"]
    return _Loop(run, number, list(map(dtype_of, parameters)), dtype_of(result) if result else None)


def _as_array(value: Any, is_default: bool = False) -> NDArray[Any]:
    if isinstance(value, int | float):
        return np.array(value, "f8" if isinstance(value, float) else "i8")
    if isinstance(value, list) and is_default:  # A new record's lists hold equal elements.
        return np.repeat(_as_array(value[0], is_default), len(value))
    if isinstance(value, list):
        return np.array([_as_array(element) for element in value])
    fields = {name: _as_array(field, is_default) for name, field in vars(value).items()}
    record = np.empty((), [(name, field.dtype, field.shape) for name, field in fields.items()])
    for name, field in fields.items():
        record[name] = field
    return record


def as_record(record: Kind) -> Records[Kind]:
    """Return a record as an array with no axis for rows."""
    return _as_array(record)


_DEFAULTS: dict[type, NDArray[Any]] = {}


def _defaults(kind: type) -> NDArray[Any]:
    if kind not in _DEFAULTS:
        _DEFAULTS[kind] = _as_array(kind(), is_default=True)
    return _DEFAULTS[kind]


def records(kind: type[Kind], rows: int = 1, **fields: ArrayLike) -> Records[Kind]:
    """Return an array of records that hold their defaults, except in the fields that are given."""
    array = np.repeat(_defaults(kind), rows)
    for name, values in fields.items():
        array[name] = values
    return array


def columns(kind: type[Kind], **fields: Any) -> Columns[Kind]:
    """Return what `records` would, but leave each field an array of its own, to copy nothing."""
    defaults = _defaults(kind)
    names = defaults.dtype.names or ()
    if unknown := fields.keys() - names:
        raise ValueError(f"The record {kind.__name__} has no field {min(unknown)}.")
    return Columns({name: defaults[name] for name in names} | fields)


def _checked(argument: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype.names and getattr(argument, "dtype", None) != dtype:
        raise TypeError(
            f"A compiled function needs records with the fields {', '.join(dtype.names)}. "
            "Pass that kind of record, or run `make install` if the core has changed."
        )
    array = np.asarray(argument, dtype=None if dtype.names else dtype)
    return array if array.ndim else array.reshape(1)


def over_rows(function: Callable[..., Any], *arguments: ArrayLike) -> NDArray[Any]:
    """Call a compiled function for each row in order, without the GIL, and return its results.

    An argument of one element serves every row, so a single record carries state from row to row.
    A function that returns nothing gives an empty array.
    """
    loop = _loop(function)
    arrays = [_checked(*pair) for pair in zip(arguments, loop.parameters, strict=True)]
    (rows,) = np.broadcast_shapes(*(array.shape for array in arrays))
    result = np.empty(0) if loop.result is None else np.empty(rows, loop.result)
    loop.run(loop.number, rows, arrays if loop.result is None else [*arrays, result])
    return result


@cache
def _lanes() -> Any:
    """Return the vector extension, or None if it was not built or this processor cannot run it."""
    try:
        module = import_module("interrow._lanes")
    except ImportError:
        return None
    return module if module.IS_SUPPORTED else None


def has_lanes() -> bool:
    """Return whether `across_rows` takes the vector path, which INTERROW_PLAIN=1 turns off."""
    return os.environ.get("INTERROW_PLAIN", "0") in ("", "0") and _lanes() is not None


def _arrays(argument: Any, dtype: np.dtype[Any]) -> list[NDArray[Any]]:
    if isinstance(argument, dict):
        return [_checked(argument[name], dtype[name]) for name in dtype.names or ()]
    return [_checked(argument, dtype)]


def across_rows(function: Callable[..., Any], *arguments: ArrayLike | Columns[Any]) -> NDArray[Any]:
    """Do what `over_rows` does for independent rows, several at once where the processor can.

    A function that does not return a float fills its first record, which needs a place for each
    row. Any other change that a function makes to a record may be lost.
    """
    loop, name = _loop(function), f"{function.__module__}.{function.__name__}"
    parts = [_arrays(*pair) for pair in zip(arguments, loop.parameters, strict=True)]
    arrays = [array for part in parts for array in part]
    (rows,) = np.broadcast_shapes(*{array.shape for array in arrays})
    is_filled = loop.parameters[0].names and function.__annotations__["return"] is not float
    if is_filled and any(len(array) != rows for array in parts[0]):
        raise ValueError(f"The first record of {name} needs a place for each row.")
    if has_lanes() and name in _lanes().NUMBERS:
        results = [] if loop.result is None else [np.empty(rows, loop.result)]
        _lanes().run(_lanes().NUMBERS[name], rows, arrays + results, by_number=True)
        return results[0] if results else np.empty(0)

    as_arrays = [
        records(kind, rows, **argument) if isinstance(argument, dict) else argument
        for argument, kind in zip(arguments, function.__annotations__.values(), strict=False)
    ]
    result = over_rows(function, *as_arrays)
    if is_filled and isinstance(arguments[0], dict):
        for field, column in arguments[0].items():
            column[:] = np.asarray(as_arrays[0])[field]
    return result
