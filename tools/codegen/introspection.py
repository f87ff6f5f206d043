"""Find the functions and records of a package, and describe their types."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterable
from functools import cache
from types import FunctionType, ModuleType
from typing import NamedTuple

from codegen.subset import NUMBER_TYPES


class Field(NamedTuple):
    """The type of a record's field. For a list, `kind` is the type of its elements."""

    kind: type
    length: int | None = None


def modules_of(package_name: str) -> list[ModuleType]:
    """Import and return the modules of a flat package, in the order of their names."""
    package = importlib.import_module(package_name)
    names = sorted(module.name for module in pkgutil.iter_modules(package.__path__))
    return [importlib.import_module(f"{package_name}.{name}") for name in names]


def functions_of(modules: Iterable[ModuleType]) -> list[FunctionType]:
    """Return the functions that these modules define, leaving out those that they import."""
    return [
        value
        for module in modules
        for value in vars(module).values()
        if inspect.isfunction(value) and value.__module__ == module.__name__
    ]


def public_functions_of(modules: Iterable[ModuleType]) -> list[FunctionType]:
    """Return the functions of these modules that the host can call."""
    return [function for function in functions_of(modules) if function.__name__[0] != "_"]


def full_name(definition: FunctionType | type) -> str:
    """Return the dotted name by which `interrow.compiled` looks a function up."""
    return f"{definition.__module__}.{definition.__name__}"


def c_name(definition: FunctionType | type) -> str:
    """Return the name that a function or a record has in C."""
    return f"{definition.__module__.rpartition('.')[2]}_{definition.__name__}"


def escaped(name: str) -> str:
    """Return the name that a variable or a field has in C, where it cannot be a keyword."""
    return f"{name}_"


def is_record(kind: object) -> bool:
    """Return whether a type of the subset is a record's class."""
    return isinstance(kind, type) and kind not in NUMBER_TYPES


@cache
def fields_of(record: type) -> dict[str, Field]:
    """Return a record's fields, in the order in which its `__init__` sets them."""
    return {
        name: Field(type(value[0]), len(value)) if isinstance(value, list) else Field(type(value))
        for name, value in vars(record()).items()
    }


def parameters_of(function: FunctionType) -> dict[str, type]:
    """Return the type of each of a function's parameters, by its name."""
    return {name: kind for name, kind in function.__annotations__.items() if name != "return"}


def result_of(function: FunctionType) -> type | None:
    """Return the type of a function's result, or None if it has no result."""
    result: type | None = function.__annotations__["return"]
    return result
