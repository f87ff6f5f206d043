"""Check all that stands outside the bodies of functions: modules, records and signatures."""

import ast
import builtins
import inspect
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from codegen.introspection import c_name, full_name
from codegen.subset import NUMBER_TYPES, NotInSubsetError

Definition = ast.FunctionDef | ast.ClassDef


def without_docstring(node: ast.Module | Definition) -> list[ast.stmt]:
    """Return the statements of a module, a class or a function that follow its docstring."""
    return node.body if ast.get_docstring(node) is None else node.body[1:]


def is_from_standard_library(definition: FunctionType | type) -> bool:
    """Return whether a function or a class comes with Python, and so cannot be translated."""
    return definition.__module__.split(".")[0] in sys.stdlib_module_names


class CheckedModule:
    """A module whose declarations are all in the subset. Making one refuses any other module."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module
        self.path = inspect.getfile(module)
        self.definitions: dict[str, Definition] = {}
        tree = ast.parse(Path(self.path).read_bytes(), self.path)
        defined: set[str] = set()
        for node in without_docstring(tree):
            for name in self._names_defined_by(node):
                if name in defined:
                    raise self.refuse(node, f"defines {name} again", "Give it another name.")
                defined.add(name)
        for node in self.definitions.values():
            if isinstance(node, ast.ClassDef):
                self._check_record(node)
            else:
                self._check_signature(node)

    def refuse(self, node: ast.AST, problem: str, cure: str) -> NotInSubsetError:
        """Return the error to raise for a construct of this module."""
        return NotInSubsetError(self.path, node, problem, cure)

    def look_up(self, name: str) -> Any:
        """Return what a name means at the top level of the module, or None if it means nothing."""
        return vars(self.module).get(name, vars(builtins).get(name))

    def evaluate(self, node: ast.expr) -> Any:
        """Return an expression's value at the module's top level, or None if it has none there."""
        try:
            return eval(ast.unparse(node), vars(self.module))
        except (ArithmeticError, NameError, ValueError):
            return None

    def _names_defined_by(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.ImportFrom(names=aliases) if aliases[0].name != "*":
                return [alias.asname or alias.name for alias in aliases]
            case ast.AnnAssign(ast.Name(name), ast.Name("Final"), ast.expr()):
                if type(self.look_up(name)) not in NUMBER_TYPES:
                    raise self.refuse(node, "is not a number", "Make it a float, int or bool.")
                return [name]
            case ast.FunctionDef() | ast.ClassDef():
                self._require_undecorated(node)
                self.definitions[node.name] = node
                return [node.name]
        raise self.refuse(
            node,
            "cannot stand at the top level of a compiled module",
            "Keep to `from module import name`, `NAME: Final = number`, records and functions.",
        )

    def _require_undecorated(self, node: Definition) -> None:
        for decorator in node.decorator_list:
            raise self.refuse(decorator, "is a decorator, which C would ignore", "Remove it.")

    def _check_signature(self, node: ast.FunctionDef) -> None:
        signature = node.args
        if signature.defaults or signature.kwonlyargs or signature.vararg or signature.kwarg:
            problem = "has a default, starred or keyword-only parameter"
            raise self.refuse(node, problem, "Pass every argument by position.")
        annotations = self.look_up(node.name).__annotations__
        for parameter in (*signature.posonlyargs, *signature.args):
            kind = annotations.get(parameter.arg)
            if kind not in NUMBER_TYPES and not self._is_record(kind):
                cure = "Annotate it as float, int, bool or a record, without quotes."
                raise self.refuse(parameter, "has no type of the subset", cure)
        if annotations.get("return", "missing") not in (*NUMBER_TYPES, None):
            cure = "Annotate it as float, int, bool or None, and fill a record to return more."
            raise self.refuse(node, "has no result type of the subset", cure)

    def _is_record(self, kind: object) -> bool:
        """Return whether this is a class from a module in the subset."""
        if not isinstance(kind, type) or is_from_standard_library(kind):
            return False
        return kind.__module__ == self.module.__name__ or bool(module_of(kind))

    def _check_record(self, node: ast.ClassDef) -> None:
        match without_docstring(node):
            case [ast.FunctionDef("__init__") as initializer] if (
                ast.unparse(initializer.args) == "self" and not node.bases and not node.keywords
            ):
                self._require_undecorated(initializer)
            case _:
                cure = "Give it no base class, and nothing but `def __init__(self)`."
                raise self.refuse(node, "is not a plain record", cure)
        if not (statements := without_docstring(initializer)):
            raise self.refuse(node, "has no fields", "Give it a field, or remove it.")
        for statement in statements:
            if not self._declares_fields(statement):
                raise self.refuse(
                    statement,
                    "does not declare a field",
                    "Set self.name to a number, to Other(), to [number] * LENGTH or to "
                    "[Other() for _ in range(LENGTH)], with a length of at least 1.",
                )

    def _declares_fields(self, statement: ast.stmt) -> bool:
        if not isinstance(statement, ast.Assign):
            return False
        for target in statement.targets:
            if not isinstance(target, ast.Attribute) or ast.unparse(target.value) != "self":
                return False
        # Two fields that were set to one record or one list would share it.
        return (self._is_number if statement.targets[1:] else self._is_field)(statement.value)

    def _is_field(self, value: ast.expr) -> bool:
        """Return whether this makes a value that shares nothing and whose elements are alike."""
        match value:
            case ast.BinOp(ast.List([element]), ast.Mult()):
                return self._is_number(element) and bool(self.evaluate(value))
            case ast.ListComp(element, [ast.comprehension(ast.Name("_"))]):
                return self._is_new_record(element) and bool(self.evaluate(value))
        return self._is_new_record(value) or self._is_number(value)

    def _is_number(self, value: ast.expr) -> bool:
        return type(self.evaluate(value)) in NUMBER_TYPES

    def _is_new_record(self, value: ast.expr) -> bool:
        match value:
            case ast.Call(ast.Name(name), [], []):
                return self._is_record(self.look_up(name))
        return False


@cache
def check_module(module: ModuleType) -> CheckedModule:
    """Check a module's declarations, once."""
    return CheckedModule(module)


def module_of(definition: FunctionType | type) -> CheckedModule:
    """Check and return the module that defines a function or a record."""
    return check_module(sys.modules[definition.__module__])


def refuse_definition(definition: FunctionType | type, problem: str, cure: str) -> NotInSubsetError:
    """Return the error to raise for a function or a record as a whole."""
    module = module_of(definition)
    return module.refuse(module.definitions[definition.__name__], problem, cure)


def require_distinct_c_names(definitions: Iterable[FunctionType | type]) -> None:
    """Refuse two functions or records that would have the same name in one C file."""
    owners: dict[str, FunctionType | type] = {}
    for definition in definitions:
        if (owner := owners.setdefault(c_name(definition), definition)) is not definition:
            problem = f"would have the same name in C as {full_name(owner)}"
            raise refuse_definition(definition, problem, "Rename one of them.")
