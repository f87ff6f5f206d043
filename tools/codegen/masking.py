"""Translate one function of the subset into C that works on several rows at once.

Every number becomes a vector with one lane for each row. Every branch becomes a mask: both sides
run, each changes only its own rows, and a side that no row takes may be skipped. A loop ends when
its last row has left it. So no row's result depends on its neighbours. Integers and bools are held
as floats. The arithmetic is in `lanes.h`.

Throughout, `on` is the C text of the mask of the rows that a statement or an expression applies to.
"""

import ast
import inspect
import math
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from types import FunctionType
from typing import TypeVar

from codegen.checker import CheckedFunction, check_function
from codegen.introspection import c_name, escaped, is_record, parameters_of
from codegen.subset import NOT_ON_VECTOR_PATH, OPERATORS

_Node = TypeVar("_Node", bound=ast.AST)

# Calling these costs less than testing whether any row needs the call.
_CHEAP_FUNCTIONS = {"abs", "min", "max", "isnan", "clamp"}


def _find(nodes: Iterable[ast.AST], kind: type[_Node]) -> list[_Node]:
    return [part for node in nodes for part in ast.walk(node) if isinstance(part, kind)]


def _is_worth_skipping(nodes: Sequence[ast.AST]) -> bool:
    calls = {ast.unparse(call.func) for call in _find(nodes, ast.Call)}
    return bool(calls - _CHEAP_FUNCTIONS) or len(_find(nodes, ast.Store)) > 2


def _literal(value: float) -> str:
    if math.isnan(value):
        return 'broadcast(__builtin_nan(""))'
    return f"broadcast({float(value)!r})".replace("inf", "__builtin_inf()")


def _as_integer(value: str) -> str:
    """Turn a minus zero into zero, because Python's integers have only one."""
    return f"({value} + broadcast(0.0))"


def c_type(kind: type) -> str:
    """Return the C type of a variable. One that names a record points to it."""
    return f"{c_name(kind)} *" if is_record(kind) else "real"


def _require_maskable(checked: CheckedFunction) -> None:
    """Refuse the parts of the subset that only the plain path has."""
    cure = "Rewrite it, or take the function and its callers out of to_lanes.ENTRIES."
    for node in _find(checked.body, ast.AST):
        if isinstance(node, NOT_ON_VECTOR_PATH):
            raise checked.refuse(node, "is not on the vector path", cure)
    # A pointer serves all the rows, so the rows cannot choose different records.
    named = set(parameters_of(checked.function))
    for node in _find(checked.body, ast.Assign):
        if is_record(checked.kinds[node.value]):
            if (name := ast.unparse(node.targets[0])) in named or node not in checked.body:
                problem = "names a record again, or in a branch or a loop, on the vector path"
                raise checked.refuse(node, problem, "Name it once, before any branch or loop.")
            named.add(name)


class MaskedFunction:
    """The C of one function. A call of a `remembered` function keeps its last result."""

    def __init__(self, function: FunctionType, remembered: Container[FunctionType] = ()) -> None:
        self._checked = check_function(function)
        _require_maskable(self._checked)
        self._remembered = remembered
        self._lines: list[str] = []
        # These are the masks of the rows that are still in the function, and in each open loop.
        self._active_masks = ["running"]
        self._block(self._checked.body, "on")

    def text(self) -> str:
        """Return the function's definition."""
        function = self._checked.function
        parameters = parameters_of(function)
        declared = [f"{c_type(kind)} {escaped(name)}" for name, kind in parameters.items()]
        numbers = sorted(
            escaped(name)
            for name, kind in self._checked.variables.items()
            if name not in parameters and not is_record(kind)
        )
        return "\n".join(
            [
                f"static inline real {c_name(function)}({', '.join(['mask on', *declared])}) {{",
                "mask running = on;",
                f"real {', '.join(f'{name} = {{0}}' for name in ['result', *numbers])};",
                *self._lines,
                "return result;\n}",
            ]
        )

    def _temporary(self, kind: str, value: str) -> str:
        """Evaluate some C now, into a new variable, and return the variable's name."""
        name = f"t{len(self._lines)}"
        self._lines.append(f"{kind} {name} = {value};")
        return name

    @contextmanager
    def _braces(self, opening: str) -> Iterator[None]:
        self._lines.append(f"{opening} {{")
        yield
        self._lines.append("}")

    def _unless_idle(self, on: str, nodes: Sequence[ast.AST]) -> AbstractContextManager[None]:
        return self._braces(f"if (any({on}))" if _is_worth_skipping(nodes) else "")

    def _place(self, node: ast.expr) -> str:
        """Write a variable or a field. For a record, that is its address."""
        if isinstance(node, ast.Name):
            return escaped(node.id)
        assert isinstance(node, ast.Attribute)
        field = f"{self._place(node.value)}->{escaped(node.attr)}"
        return f"(&{field})" if is_record(self._checked.kinds[node]) else field

    def _number(self, node: ast.expr, on: str) -> str:
        """Write an expression as a `real`."""
        if (value := self._checked.constant(node)) is not None:
            return _literal(value)
        match node:
            case ast.BinOp(left, operator, right):
                return self._arithmetic(left, operator, right, on)
            case ast.UnaryOp(ast.USub(), operand) if self._checked.kinds[operand] is int:
                return f"(broadcast(0.0) - {self._number(operand, on)})"
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self._number(operand, on)})"
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()):
                return f"as_number({self._condition(node, on)})"
            case ast.Call() if self._checked.callees[node] is math.isnan:
                return f"as_number({self._condition(node, on)})"
            case ast.Call():
                return self._temporary("real", self._call(node, on))
            case ast.IfExp():
                return self._choice(node, on)
        return self._place(node)

    def _arithmetic(self, left: ast.expr, operator: ast.operator, right: ast.expr, on: str) -> str:
        kinds = self._checked.kinds
        divisor = self._checked.constant(right) if isinstance(operator, ast.Div) else None
        # Multiplying is quicker, but 49 * (1 / 49) is not 1, so integers are truly divided.
        if divisor and kinds[left] is float and 1e-30 < abs(divisor) < 1e30:
            return f"({self._number(left, on)} * {_literal(1 / divisor)})"
        value = f"({self._number(left, on)} {OPERATORS[type(operator)]} {self._number(right, on)})"
        is_product_of_integers = (
            isinstance(operator, ast.Mult) and kinds[left] is kinds[right] is int
        )
        return _as_integer(value) if is_product_of_integers else value

    def _choice(self, node: ast.IfExp, on: str) -> str:
        test, values = self._temporary("mask", self._condition(node.test, on)), []
        for side, rows_of_side in ((node.body, test), (node.orelse, f"~{test}")):
            values.append(self._temporary("real", "{0}"))
            taken = self._temporary("mask", f"{on} & {rows_of_side}")
            callees = [self._checked.callees[call] for call in _find([side], ast.Call)]
            is_costly = any(map(inspect.isfunction, callees))
            with self._braces(f"if (any({taken}))" if is_costly else ""):
                self._lines.append(f"{values[-1]} = {self._number(side, taken)};")
        return f"pick({test}, {values[0]}, {values[1]})"

    def _condition(self, node: ast.expr, on: str) -> str:
        """Write an expression as the mask of the rows in which it is true."""
        match node:
            case ast.Compare(first, operators, others):
                values = [self._number(operand, on) for operand in (first, *others)]
                links = [
                    f"({left} {OPERATORS[type(operator)]} {right})"
                    for left, operator, right in zip(values, operators, values[1:], strict=False)
                ]
                return f"({' & '.join(links)})"
            case ast.BoolOp(operator, [first, *others]):
                is_and, so_far = isinstance(operator, ast.And), self._condition(first, on)
                for other in others:
                    so_far = self._temporary("mask", so_far)
                    undecided = f"({on} & {'' if is_and else '~'}{so_far})"
                    sign = "&" if is_and else "|"
                    so_far = f"({so_far} {sign} {self._condition(other, undecided)})"
                return so_far
            case ast.UnaryOp(ast.Not(), operand):
                return f"(~{self._condition(operand, on)})"
            case ast.Call(_, [argument]) if self._checked.callees[node] is math.isnan:
                value = self._temporary("real", self._number(argument, on))
                return f"({value} != {value})"
        return f"({self._number(node, on)} != 0)"

    def _call(self, node: ast.Call, on: str) -> str:
        callee = self._checked.callees[node]
        values = [self._number(argument, on) for argument in node.args]
        if callee in self._remembered:
            return self._remembered_call(callee, values)
        if inspect.isfunction(callee):
            return f"{c_name(callee)}({', '.join([on, *values])})"
        if callee is math.pow and self._checked.constant(node.args[1]) == 1 / 3:
            return f"lanes_cube_root({on}, {values[0]})"
        while len(values) > 2:  # Only min and max take so many.
            values[:2] = [f"lanes_{callee.__name__}({on}, {values[0]}, {values[1]})"]
        return f"lanes_{callee.__name__}({', '.join([on, *values])})"

    def _remembered_call(self, callee: FunctionType, values: list[str]) -> str:
        """Write a call that is made only when its arguments differ from those of the last one."""
        addresses = [
            value if is_record(kind) else f"&{self._temporary('real', value)}"
            for value, kind in zip(values, parameters_of(callee).values(), strict=True)
        ]
        is_known = self._temporary("static __thread int", "0")
        changes = [f"(!{is_known})"]
        for address in addresses:
            kept = self._temporary(f"static __thread typeof(*{address})", "{0}")
            changes.append(f"update_if_changed(&{kept}, {address}, sizeof {kept})")
        result = self._temporary("static __thread real", "{0}")
        with self._braces(f"if ({' | '.join(changes)})"):
            self._lines.append(f"{result} = {c_name(callee)}({', '.join(['ALL', *values])});")
            self._lines.append(f"{is_known} = 1;")
        return result

    def _assign(self, targets: list[ast.expr], value: str, on: str) -> None:
        value = self._temporary("real", value)
        for target in targets:
            place = self._place(target)
            # Outside all branches, the rows that are off will never read a variable again.
            needs_no_mask = on == "on" and isinstance(target, ast.Name)
            masked = value if needs_no_mask else f"pick({on}, {value}, {place})"
            self._lines.append(f"{place} = {masked};")

    def _branch(self, node: ast.If, on: str) -> None:
        test = self._temporary("mask", self._condition(node.test, on))
        for side, rows_of_side in ((node.body, test), (node.orelse, f"~{test}")):
            if side:
                taken = self._temporary("mask", f"{on} & {rows_of_side}")
                with self._unless_idle(taken, side):
                    self._block(side, taken)

    def _loop(self, node: ast.For, on: str) -> None:
        start, stop, step = self._checked.range_of(node)
        first = self._temporary("real", self._number(start, on)) if start else "broadcast(0)"
        bound = self._temporary("real", self._number(stop, on))
        counter, looping = self._place(node.target), self._temporary("mask", on)
        self._active_masks.append(looping)
        goes_on = f"any({looping} &= {counter} {'<' if step > 0 else '>'} {bound})"
        with self._braces(f"for (real {counter} = {first}; {goes_on}; {counter} += {step})"):
            self._block(node.body, self._temporary("mask", looping))
        self._active_masks.pop()

    def _return(self, node: ast.Return, on: str) -> None:
        if node.value:
            value = self._number(node.value, on)
            is_only_return = len(_find(self._checked.body, ast.Return)) == 1
            masked = value if is_only_return else f"pick({on}, {value}, result)"
            self._lines.append(f"result = {masked};")
        self._lines += [f"{staying} &= ~{on};" for staying in self._active_masks]

    def _statement(self, node: ast.stmt, on: str) -> None:
        match node:
            case ast.Assign([target], value) if is_record(kind := self._checked.kinds[value]):
                assert isinstance(kind, type)
                self._lines.append(f"{c_type(kind)}{self._place(target)} = {self._place(value)};")
            case ast.Assign(targets, value):
                self._assign(targets, self._number(value, on), on)
            case ast.AugAssign(target, operator, value):
                self._assign([target], self._arithmetic(target, operator, value, on), on)
            case ast.Expr(ast.Call() as call):
                self._lines.append(f"{self._call(call, on)};")
            case ast.If():
                self._branch(node, on)
            case ast.For():
                self._loop(node, on)
            case ast.Break():
                self._lines.append(f"{self._active_masks[-1]} &= ~{on};")
            case ast.Return():
                self._return(node, on)
            case _:
                assert isinstance(node, ast.Pass)

    def _block(self, nodes: list[ast.stmt], on: str) -> None:
        for position, node in enumerate(nodes):
            self._statement(node, on)
            can_leave = any(isinstance(part, ast.Return | ast.Break) for part in ast.walk(node))
            if can_leave and (rest := nodes[position + 1 :]):
                self._lines.append(f"{on} &= {self._active_masks[-1]};")
                if not ast.unparse(node).endswith("return NAN"):  # A guard seldom stops every row.
                    with self._unless_idle(on, rest):
                        self._block(rest, on)
                    return
