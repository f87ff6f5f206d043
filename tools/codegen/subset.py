"""The subset of Python that the translators accept. They refuse whatever is not listed here.

Modules
    A module holds a docstring, `from ... import ...`, `Final` numbers, records and functions.
    Each name is defined once, and nothing is decorated.
Records
    A record is a class with no base and only an `__init__(self)`. That sets each field to a number,
    to `Other()`, to `[number] * LENGTH` or to `[Other() for _ in range(LENGTH)]`.
Functions
    Each parameter is annotated as `float`, `int`, `bool` or a record, has no default, and is passed
    by position. The result is `float`, `int`, `bool` or `None`. There is no recursion.
Bodies
    They use the statements, expressions, operators and functions in the tables below.
Types
    A variable or a field keeps one type, and only `float()` and `int()` convert a value. Arithmetic
    and comparisons may mix `int` with `float`. Any number can be a condition, but `and` and `or`
    give a value only from bools. A variable is set on every path before it is read.
Loops
    A loop runs over `range`, with a constant step and no `else`. Its counter is never assigned, and
    is read only inside the loop.
Order
    C evaluates operands in any order, so no operand may change a field that another one uses.

The vector path also refuses lists and `continue`. It lets a variable name a record only once, and
only outside branches and loops.

Three things are the author's to ensure, because they depend on values. A function must guard
against inputs on which Python would raise, such as a zero divisor or an index beyond a list. Its
integers must stay within 2**53, or 2**24 on the vector path in single precision. And it must bear
the vector path's rounding, which differs in the last digits.
"""

import ast
import math
from collections.abc import Callable
from typing import Any

NUMBER_TYPES = (float, int, bool)
LARGEST_INTEGER = 2**53

STATEMENTS = (
    ast.Assign,
    ast.AugAssign,
    ast.Break,
    ast.Continue,
    ast.Expr,  # only a call
    ast.For,
    ast.If,
    ast.Pass,
    ast.Return,
)
EXPRESSIONS = (
    ast.Attribute,
    ast.BinOp,
    ast.BoolOp,
    ast.Call,
    ast.Compare,
    ast.Constant,
    ast.IfExp,
    ast.Name,
    ast.Subscript,
    ast.UnaryOp,
)
# These are spelt the same in Python and in C.
OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.USub: "-",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
LOGICAL_OPERATORS = (ast.And, ast.Or, ast.Not)

# Each function of `math` and its count of arguments. A new one also needs a line in lanes.h.
MATH_FUNCTIONS: dict[Callable[..., Any], int] = {
    math.acos: 1,
    math.asin: 1,
    math.atan: 1,
    math.atan2: 2,
    math.copysign: 2,
    math.cos: 1,
    math.exp: 1,
    math.floor: 1,
    math.fmod: 2,
    math.isnan: 1,
    math.log: 1,
    math.pow: 2,
    math.sin: 1,
    math.sqrt: 1,
    math.tan: 1,
}
BUILTIN_FUNCTIONS = (abs, float, int, max, min)

NOT_ON_VECTOR_PATH = (ast.Continue, ast.Subscript)

# What to write in place of the constructs that an author is most likely to try.
_CURES: dict[type, str] = {
    ast.AnnAssign: "Leave out the annotation: a variable takes the type of its first value.",
    ast.Assert: "Return NAN for inputs outside the function's domain.",
    ast.FloorDiv: "Use floor(a / b), because C rounds a negative quotient the other way.",
    ast.Mod: "Use math.fmod, because the sign of a remainder differs in C.",
    ast.Pow: "Use math.pow, or multiply.",
    ast.Raise: "Return NAN for inputs outside the function's domain.",
    ast.Try: "Test the inputs with `if` first.",
    ast.Tuple: "Assign one value at a time, and fill a record to return several.",
    ast.While: "Use `for` over a range, with `break`, so that the loop has a bound.",
}
_USUAL_CURE = "Rewrite it with the constructs that tools/codegen/subset.py lists."
_LISTED = (*STATEMENTS, *EXPRESSIONS, *OPERATORS, *LOGICAL_OPERATORS)


class NotInSubsetError(Exception):
    """The source uses Python that would not behave the same in C.

    The message gives the file, the line, the construct, what is wrong with it, and the cure.
    """

    def __init__(self, path: str, node: ast.AST, problem: str, cure: str) -> None:
        construct = ast.unparse(node).strip().splitlines()[0]
        super().__init__(f"{path}:{getattr(node, 'lineno', 1)}: `{construct}` {problem}. {cure}")


def require_listed(path: str, node: ast.AST) -> None:
    """Refuse the first construct in a statement or an expression that the tables do not list."""
    parts = list(ast.iter_child_nodes(node))
    operators = [part for part in parts if isinstance(part, ast.operator | ast.unaryop | ast.cmpop)]
    for construct in (node, *operators):
        if not isinstance(construct, _LISTED):
            problem = f"is outside the subset ({type(construct).__name__})"
            raise NotInSubsetError(path, node, problem, _CURES.get(type(construct), _USUAL_CURE))
    for part in parts:
        if isinstance(part, ast.stmt | ast.expr):
            require_listed(path, part)
