"""Check the body of a function against the subset, and work out the type of each expression.

Both translators start from a `CheckedFunction`, so neither meets a construct that it would have to
guess at. `subset` states the rules.
"""

import ast
import inspect
import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import permutations
from types import FunctionType
from typing import Any, NamedTuple

from codegen.declarations import is_from_standard_library, module_of, without_docstring
from codegen.introspection import Field, fields_of, is_record, parameters_of, result_of
from codegen.subset import (
    BUILTIN_FUNCTIONS,
    LARGEST_INTEGER,
    MATH_FUNCTIONS,
    NUMBER_TYPES,
    require_listed,
)

# An expression is a number, a record, a list (described by its `Field`), or a call with no result.
Kind = type | Field | None

_being_checked: list[FunctionType] = []


class Effects(NamedTuple):
    """The fields that some code uses, and those among them that it changes.

    A field is known by its record's class and its name, because two variables of one class may
    well be the same record.
    """

    uses: set[tuple[type, str]]
    changes: set[tuple[type, str]]


def _describe(kind: Kind) -> str:
    if isinstance(kind, type):
        return f"{'an' if kind is int else 'a'} {kind.__name__}"
    return "None" if kind is None else "a list"


class CheckedFunction:
    """A function whose body is in the subset. Making one refuses any other function.

    Attributes
    ----------
    body : list of ast.stmt
        The statements that follow the docstring.
    kinds : dict
        The type of each expression in the body.
    variables : dict
        The type of each parameter and local variable, by its name.
    callees : dict
        The function that each call in the body calls.
    effects : Effects
        What the function does to records, itself or through the functions that it calls.
    """

    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self.module = module_of(function)
        self.refuse = self.module.refuse
        definition = self.module.definitions[function.__name__]
        self.body = without_docstring(definition)
        self.kinds: dict[ast.expr, Kind] = {}
        self.variables = parameters_of(function)
        self.callees: dict[ast.Call, Any] = {}
        self._assigned = set(self.variables)  # on every path to the present statement
        self._counters: set[str] = set()
        for node in self.body:
            require_listed(self.module.path, node)
        if self._check_block(self.body) and result_of(function) is not None:
            problem = "can reach its end without returning a value"
            raise self.refuse(definition, problem, "End it with `return`.")
        self.effects = self.effects_of(self.body)

    @property
    def calls(self) -> list[FunctionType]:
        """The functions of the subset that this one calls."""
        return [callee for callee in self.callees.values() if inspect.isfunction(callee)]

    def is_local(self, name: str) -> bool:
        """Return whether a name is that of a parameter or a local variable."""
        return name in self.function.__code__.co_varnames

    def constant(self, node: ast.expr) -> float | None:
        """Return the value of an expression that uses no variable, and None for any other."""
        if any(isinstance(part, ast.Name) and self.is_local(part.id) for part in ast.walk(node)):
            return None
        value: float | None = self.module.evaluate(node)
        return value

    def range_of(self, loop: ast.For) -> tuple[ast.expr | None, ast.expr, int]:
        """Return a loop's start (or None if it is not given), its stop and its step."""
        assert isinstance(loop.iter, ast.Call)
        bounds = loop.iter.args
        if len(bounds) == 1:
            return None, bounds[0], 1
        return bounds[0], bounds[1], int(self.constant(bounds[2]) or 0) if bounds[2:] else 1

    def effects_of(self, nodes: Iterable[ast.AST]) -> Effects:
        """Return what these checked statements or expressions do to records."""
        effects = Effects(set(), set())
        for part in (part for node in nodes for part in ast.walk(node)):
            if isinstance(part, ast.Call) and inspect.isfunction(callee := self.callees.get(part)):
                effects.uses.update(check_function(callee).effects.uses)
                effects.changes.update(check_function(callee).effects.changes)
            elif isinstance(part, ast.Attribute | ast.Subscript):
                field = part.value if isinstance(part, ast.Subscript) else part
                assert isinstance(field, ast.Attribute)
                owner = self.kinds[field.value]
                assert isinstance(owner, type)
                effects.uses.add((owner, field.attr))
                if isinstance(part.ctx, ast.Store):
                    effects.changes.add((owner, field.attr))
        return effects

    def _check_block(self, nodes: list[ast.stmt]) -> bool:
        """Check statements in order, and return whether their end can be reached."""
        goes_on = True
        for node in nodes:
            if not goes_on:
                raise self.refuse(node, "can never be reached", "Remove it.")
            goes_on = self._check_statement(node)
        return goes_on

    def _check_statement(self, node: ast.stmt) -> bool:
        match node:
            case ast.Assign(targets, value):
                self._check_assignment(node, targets, value)
            case ast.AugAssign(target, operator, value):
                kind = self._check_arithmetic(operator, target, value)
                self._check_target(node, target, kind)
            case ast.Expr(value):
                self._check(value)
                if not (isinstance(value, ast.Call) and inspect.isfunction(self.callees[value])):
                    raise self.refuse(node, "has no effect", "Assign its value, or remove it.")
            case ast.If():
                return self._check_branch(node)
            case ast.For():
                self._check_loop(node)
            case ast.Return(value):
                returned = self._check(value) if value else None
                self._require_kind(node, returned, result_of(self.function))
        return not isinstance(node, ast.Return | ast.Break | ast.Continue)

    def _check_assignment(self, node: ast.stmt, targets: list[ast.expr], value: ast.expr) -> None:
        kind = self._check(value)
        if not isinstance(kind, type):
            cure = "Assign a number or a record. Reach a list's elements through its record."
            raise self.refuse(node, f"assigns {_describe(kind)}", cure)
        if len(targets) > 1 and is_record(kind):
            raise self.refuse(node, "gives a record several names", "Assign one at a time.")
        for target in targets:
            self._check_target(node, target, kind)
            indices = [part.slice for part in ast.walk(target) if isinstance(part, ast.Subscript)]
            self._require_any_order([value, *indices])

    def _check_target(self, node: ast.stmt, target: ast.expr, kind: type) -> None:
        if isinstance(target, ast.Name):
            if target.id in self._counters:
                raise self.refuse(node, "assigns to a loop's counter", "Use another variable.")
            self.kinds[target] = self.variables.setdefault(target.id, kind)
            self._assigned.add(target.id)
        elif self._check(target) not in NUMBER_TYPES:
            problem = "replaces a nested record or list, which Python would share and C would copy"
            raise self.refuse(node, problem, "Copy its numbers one by one.")
        self._require_kind(node, kind, self.kinds[target])

    def _check_branch(self, node: ast.If) -> bool:
        self._check_condition(node.test)
        before, endings = self._assigned, []
        for side in (node.body, node.orelse):
            self._assigned = set(before)
            if self._check_block(side):
                endings.append(self._assigned)
        self._assigned = set.intersection(*endings) if endings else before
        return bool(endings)

    def _check_loop(self, node: ast.For) -> None:
        if node.orelse:
            raise self.refuse(node, "has an `else`", "Return from inside the loop, or set a bool.")
        match node.target, node.iter:
            case ast.Name(counter), ast.Call(ast.Name(name), [_, *others] as bounds, []) if (
                len(others) <= 2 and not self.is_local(name) and self.module.look_up(name) is range
            ):
                for bound in bounds:
                    self._require_kind(bound, self._check(bound), int)
                self._require_any_order(bounds)
            case _:
                raise self.refuse(node, "is not a loop over a range", "Write `for i in range(n)`.")
        if not self.range_of(node)[2]:
            raise self.refuse(node, "has a step that varies or is zero", "Use a constant step.")
        is_other_variable = counter in self.variables and counter not in self._counters
        if is_other_variable or counter in self._assigned:
            problem = f"counts with {counter}, which is already in use"
            raise self.refuse(node, problem, "Give the counter a name of its own.")
        self._counters.add(counter)
        self.variables[counter] = int
        before = self._assigned
        self._assigned = before | ({counter} - {"_"})  # Nested loops may all count with `_`.
        self._check_block(node.body)
        self._assigned = before  # The loop may not have run at all.

    def _require_kind(self, node: ast.AST, kind: Kind, expected: Kind) -> None:
        if kind == expected:
            return
        cure = "Keep to one type."
        if kind in NUMBER_TYPES and expected in NUMBER_TYPES:
            cure = "Keep to one type: write 1.0 for a float, or convert with float(), int() or !=."
        problem = f"gives {_describe(kind)} where {_describe(expected)} is needed"
        raise self.refuse(node, problem, cure)

    def _require_any_order(self, operands: Sequence[ast.expr]) -> None:
        """Refuse operands whose values could depend on the order in which C evaluates them."""
        for one, other in permutations(operands, 2):
            calls = [part for part in ast.walk(one) if isinstance(part, ast.Call)]
            changes = self.effects_of(calls).changes
            if changes and (shared := changes & self.effects_of([other]).uses):
                field = min(f"{record.__name__}.{name}" for record, name in shared)
                problem = f"changes {field}, which `{ast.unparse(other)}` beside it uses"
                raise self.refuse(one, problem, "Make the call in a statement of its own.")

    def _require_no_changes(self, node: ast.expr, where: str) -> None:
        if self.effects_of([node]).changes:
            cure = "Make the call in a statement of its own."
            raise self.refuse(node, f"changes a record inside {where}", cure)

    def _check_number(self, node: ast.expr) -> type:
        """Check an operand of arithmetic, and return `int` or `float`."""
        kind = self._check(node)
        if kind is not int and kind is not float:
            cure = "Convert it with int()." if kind is bool else "Use an int or a float."
            raise self.refuse(node, f"is {_describe(kind)}, not a number", cure)
        return int if kind is int else float

    def _check_condition(self, node: ast.expr) -> None:
        """Check an expression of which only the truth matters, so that any number will do."""
        if isinstance(node, ast.BoolOp):
            for operand in node.values:
                self._check_condition(operand)
            self.kinds[node] = bool
        elif (kind := self._check(node)) not in NUMBER_TYPES:
            raise self.refuse(node, f"is {_describe(kind)}, not a condition", "Test a number.")

    def _check(self, node: ast.expr) -> Kind:
        self.kinds[node] = self._kind_of(node)
        return self.kinds[node]

    def _kind_of(self, node: ast.expr) -> Kind:
        match node:
            case ast.Constant(value):
                return self._check_constant(node, value)
            case ast.Name():
                return self._check_name(node)
            case ast.Attribute():
                return self._check_field(node)
            case ast.Subscript():
                return self._check_element(node)
            case ast.BinOp(left, operator, right):
                return self._check_arithmetic(operator, left, right)
            case ast.UnaryOp(ast.USub(), operand):
                return self._check_number(operand)
            case ast.UnaryOp(ast.Not(), operand):
                self._check_condition(operand)
            case ast.BoolOp(_, operands):
                if any(self._check(operand) is not bool for operand in operands):
                    cure = "Write `a if a != 0.0 else b`, or compare each operand."
                    raise self.refuse(node, "takes its value from operands that are not bool", cure)
            case ast.Compare():
                self._check_comparison(node)
            case ast.IfExp():
                return self._check_choice(node)
            case ast.Call():
                return self._check_call(node)
        return bool

    def _check_constant(self, node: ast.expr, value: object) -> type:
        if type(value) not in NUMBER_TYPES:
            cure = "Use a variable, a number or a `Final` number."
            raise self.refuse(node, "is not a float, an int or a bool", cure)
        if isinstance(value, int) and abs(value) > LARGEST_INTEGER:
            raise self.refuse(node, "is too large an integer", "Write it as a float.")
        return type(value)

    def _check_name(self, node: ast.Name) -> type:
        if not self.is_local(node.id):
            return self._check_constant(node, self.module.look_up(node.id))
        if node.id in self._assigned:
            return self.variables[node.id]
        if node.id in self._counters:
            cure = "Name the counter, and copy it to another variable inside the loop."
            raise self.refuse(node, "is a loop's counter, which cannot be read here", cure)
        raise self.refuse(node, "may have no value here", "Set it before the branch or the loop.")

    def _check_field(self, node: ast.Attribute) -> Kind:
        if isinstance(node.value, ast.Name) and not self.is_local(node.value.id):
            raise self.refuse(node, "is not a field of a record", "Import the name with `from`.")
        owner = self._check(node.value)
        fields = fields_of(owner) if isinstance(owner, type) and is_record(owner) else {}
        if node.attr not in fields:
            cure = "Correct the name, or set the field in the record's `__init__`."
            raise self.refuse(node, f"is not a field of {_describe(owner)}", cure)
        field = fields[node.attr]
        return field if field.length else field.kind

    def _check_element(self, node: ast.Subscript) -> type:
        field = self._check(node.value)
        if not isinstance(field, Field) or not field.length:
            raise self.refuse(node, "is not an element of a list", "Index only a record's list.")
        self._require_kind(node.slice, self._check(node.slice), int)
        self._require_no_changes(node.slice, "an index")
        index = self.constant(node.slice)
        if index is not None and not -field.length <= index < field.length:
            raise self.refuse(node, f"is beyond a list of {field.length}", "Correct the index.")
        return field.kind

    def _check_arithmetic(self, operator: ast.operator, left: ast.expr, right: ast.expr) -> type:
        kinds = {self._check_number(left), self._check_number(right)}
        self._require_any_order([left, right])
        return int if kinds == {int} and not isinstance(operator, ast.Div) else float

    def _check_comparison(self, node: ast.Compare) -> None:
        operands = [node.left, *node.comparators]
        for operand in operands:
            self._check_number(operand)
        self._require_any_order(operands)
        if len(operands) > 2:
            self._require_no_changes(node, "a chain of comparisons")

    def _check_choice(self, node: ast.IfExp) -> Kind:
        self._check_condition(node.test)
        kind = self._check(node.body)
        if kind not in NUMBER_TYPES:
            raise self.refuse(node, "does not choose between numbers", "Use an `if` statement.")
        self._require_kind(node, self._check(node.orelse), kind)
        return kind

    def _check_call(self, node: ast.Call) -> Kind:
        if node.keywords:
            raise self.refuse(node, "has a keyword argument", "Pass every argument by position.")
        callee = None
        if isinstance(node.func, ast.Name) and not self.is_local(node.func.id):
            callee = self.module.look_up(node.func.id)
        self.callees[node] = callee
        if inspect.isfunction(callee) and not is_from_standard_library(callee):
            kind = self._check_own_call(node, callee)
        elif callee in BUILTIN_FUNCTIONS:
            kind = self._check_builtin_call(node, callee)
        elif callee in list(MATH_FUNCTIONS):
            self._require_count(node, MATH_FUNCTIONS[callee])
            for argument in node.args:
                self._check_number(argument)
            kind = {math.isnan: bool, math.floor: int}.get(callee, float)
        else:
            cure = "Call a compiled function, or one that tools/codegen/subset.py lists."
            raise self.refuse(node, "calls a function outside the subset", cure)
        self._require_any_order(node.args)
        return kind

    def _require_count(self, node: ast.Call, count: int) -> None:
        if len(node.args) != count:
            raise self.refuse(node, "has the wrong number of arguments", f"Pass {count}.")

    def _check_own_call(self, node: ast.Call, callee: FunctionType) -> type | None:
        if callee in _being_checked:
            raise self.refuse(node, "is recursive", "Use a loop.")
        check_function(callee)
        self._require_count(node, len(parameters := parameters_of(callee)))
        for argument, kind in zip(node.args, parameters.values(), strict=True):
            self._require_kind(argument, self._check(argument), kind)
        return result_of(callee)

    def _check_builtin_call(self, node: ast.Call, callee: Any) -> type:
        self._require_count(node, max(len(node.args), 2) if callee in (min, max) else 1)
        if callee in (int, float):
            if self._check(node.args[0]) is not bool:
                self._check_number(node.args[0])
            return int if callee is int else float
        kind = self._check_number(node.args[0])
        for argument in node.args[1:]:
            self._require_kind(node, self._check_number(argument), kind)
        return kind


@cache
def check_function(function: FunctionType) -> CheckedFunction:
    """Check a function and all that it calls, once."""
    _being_checked.append(function)
    try:
        return CheckedFunction(function)
    finally:
        _being_checked.pop()
