"""A Hypothesis strategy that writes small programs in the subset.

The programs use only operations that round alike on every path, so their results can be compared
exactly. `test_translations.py` compares the other functions of `math` one by one.
"""

from hypothesis import strategies

from tests.codegen.building import PREAMBLE

# Every program can use these. Some of the names are keywords in C or in Cython.
SHARED = (
    PREAMBLE
    + """
NAN: Final = float("nan")
ENDLESS: Final = float("inf")
BACK: Final = -2
HALF: Final = 0.5
YES: Final = True

class Inner:
    def __init__(self) -> None:
        self.double = 0.0
        self.long = 0
        self.signed = False

class State:
    def __init__(self) -> None:
        self.total = 0.0
        self.count = 0
        self.is_set = False
        self.first = Inner()
        self.second = Inner()

class Table:
    def __init__(self) -> None:
        self.values = [0.0] * 3
        self.cells = [Inner() for _ in range(3)]

def _limit(value: float, most: float) -> float:
    if value > most:
        return most
    return value

def _steps_to(value: float, count: int) -> int:
    for index in range(count):
        if index > value:
            return index
    return -1

def _pour(target: Inner, source: Inner, amount: float) -> None:
    if amount < 0.0:
        return
    target.double += amount
    target.long += source.long + 1
    source.double -= 1.0

def _toggle(inner: Inner) -> bool:
    inner.signed = not inner.signed
    return inner.signed
"""
)
_KINDS = ("float", "float", "int", "bool")
_CONSTANTS = {
    "float": ["1.0", "0.0", "2.5", "-3.0", "0.25", "4.0", "HALF", "HALF", "NAN", "ENDLESS"],
    "int": ["1", "0", "2", "3", "-1", "7", "BACK"],
    "bool": ["True", "False", "YES"],
}
_FIELDS = {"float": ("total", "double"), "int": ("count", "long"), "bool": ("is_set", "signed")}
_NAMES = ["result", "on", "running", "math", "cdef", "sizeof", "NULL", "real", "wrapped", "t1"]
_COMPARISONS = ["<", "<=", ">", ">=", "==", "!="]
# Each form is the text of an expression, whose braces say what kind of operand goes there.
_FORMS = {
    "float": [
        "({float} + {number})",
        "({number} - {float})",
        "({float} * {number})",
        "({number} / {divisor})",
        "({int} / {divisor})",
        "(-{float})",
        "abs({float})",
        "min({float}, {float})",
        "max({float}, {float}, {float})",
        "copysign({number}, {number})",
        "fmod({number}, {divisor})",
        "sqrt(abs({number}))",
        "float({int})",
        "({float} if {condition} else {float})",
        "_limit({float}, {float})",
    ],
    "int": [
        "({int} + {int})",
        "({int} - {int})",
        "({int} * {int})",
        "(-{int})",
        "abs({int})",
        "min({int}, {int}, {int})",
        "max({int}, {int})",
        "int({float})",
        "int({bool})",
        "floor({number})",
        "({int} if {condition} else {int})",
        "_steps_to({float}, {bound})",
    ],
    "bool": [
        "({number} {comparison} {number})",
        "({number} {comparison} {number})",
        "({number} {comparison} {number} {comparison} {number})",
        "(not {condition})",
        "({bool} and {bool})",
        "({bool} or {bool} or {bool})",
        "isnan({number})",
        "({bool} if {condition} else {bool})",
    ],
}


class _Writer:
    """Writes one function. If `is_plain`, it may use what the vector path refuses."""

    def __init__(self, random, is_plain):
        self.random, self.pick, self.is_plain = random, random.choice, is_plain
        # On the vector path, a function that returns a float does not write its record back.
        self.result = self.pick(["int", "bool", "None", *["float"] * is_plain])
        self.variables = {"x": "float", "y": "float", "n": "int", "m": "int", "flag": "bool"}
        self.counters = []
        self.unused_names = list(_NAMES)

    def inner(self):
        if self.is_plain and self.pick([False, True]):
            return f"table.cells[{self.index()}]"
        return self.pick(["state.first", "state.second", "near"])

    def index(self):
        return self.pick(["0", "-1", "BACK", "min(max(n, -3), 2)", *self.counters])

    def place(self, kind):
        own, nested = _FIELDS[kind]
        variables = [name for name, other in self.variables.items() if other == kind]
        places = [*variables, *variables, f"state.{own}", f"{self.inner()}.{nested}"]
        if self.is_plain and kind == "float":
            places.append(f"table.values[{self.index()}]")
        return self.pick(places)

    def expression(self, kind, depth=2):
        match kind:
            case "comparison":
                return self.pick(_COMPARISONS)
            case "number":
                return self.expression(self.pick(["float", "int"]), depth)
            case "divisor":
                # The vector path multiplies by a constant's reciprocal, which is exact for these.
                return self.pick(["2", "-4.0", "HALF", self.place("int"), self.place("float")])
            case "bound":
                varying = f"min(max({self.place('int')}, -4), 4)"
                return self.pick(["3", "0", "-2", varying, varying])
            case "condition":
                form = self.pick(["{bool}"] * 4 + ["{number}", "({number} or {bool} and {number})"])
                return self.fill(form, depth)
        if depth > 0 and self.random.randrange(4):
            return self.fill(self.pick(_FORMS[kind]), depth - 1)
        if kind == "int" and self.counters and self.pick([True, False]):
            return self.pick(self.counters)
        return self.place(kind) if self.random.randrange(4) else self.pick(_CONSTANTS[kind])

    def fill(self, form, depth):
        text, *slots = form.split("{")
        for slot in slots:
            kind, rest = slot.split("}")
            text += self.expression(kind, depth) + rest
        return text

    def block(self, depth, is_in_loop, exits=()):
        """Write statements, and perhaps one of the `exits` after them."""
        known = dict(self.variables)
        count = self.random.randint(1, 3)
        lines = [line for _ in range(count) for line in self.statement(depth, is_in_loop)]
        if ending := self.pick([None, None, *exits]):
            lines.append(self.returning() if ending == "return" else ending)
        self.variables = known
        return [f"    {line}" for line in lines]

    def returning(self):
        return "return" if self.result == "None" else f"return {self.expression(self.result)}"

    def statement(self, depth, is_in_loop):
        kind = self.pick(_KINDS)
        simple = [
            "assign",
            "assign",
            "update",
            "update",
            "define",
            "assign twice",
            "call",
            "toggle",
        ]
        match self.pick(simple + ["if", "if", "if", "for", "for"] * min(depth, 2)):
            case "define" if self.unused_names:
                value = self.expression(kind)
                self.variables[name := self.unused_names.pop(self.pick([0, -1]))] = kind
                return [f"{name} = {value}"]
            case "update" if kind == "float":
                operator = self.pick(["+=", "-=", "*=", "/="])
                value = self.expression("divisor" if operator == "/=" else "number")
                return [f"{self.place(kind)} {operator} {value}"]
            case "update" if kind == "int":
                return [f"{self.place(kind)} {self.pick(['+=', '-=', '*='])} {self.place(kind)}"]
            case "assign twice":
                return [f"{self.place(kind)} = {self.place(kind)} = {self.expression(kind)}"]
            case "call":
                return [f"_pour({self.inner()}, {self.inner()}, {self.expression('float')})"]
            case "toggle":  # It must change only the rows in which Python would reach the call.
                form = self.pick(["{0} and {1}", "{0} or {1}", "{1} if {0} else flag"])
                value = form.format(self.expression("bool"), f"_toggle({self.inner()})")
                return [f"flag = {value}"]
            case "if":
                return self.branch(depth - 1, is_in_loop)
            case "for":
                return self.loop(depth - 1)
        return [f"{self.place(kind)} = {self.expression(kind)}"]

    def branch(self, depth, is_in_loop):
        exits = ["return", *["break", "break"] * is_in_loop]
        exits += ["continue"] * (is_in_loop and self.is_plain)
        lines = [f"if {self.expression('condition')}:", *self.block(depth, is_in_loop, exits)]
        if self.pick([False, False, True]):
            lines += [
                f"elif {self.expression('condition')}:",
                *self.block(depth, is_in_loop, exits),
            ]
        if self.pick([False, True]):
            lines += ["else:", *self.block(depth, is_in_loop)]
        return lines

    def loop(self, depth):
        form = self.pick(["{bound}", "{bound}, {bound}", "{bound}, 4, 2", "{bound}, {bound}, BACK"])
        bounds = self.fill(self.pick([form, form, "{bound}, -1, -1"]), 0)
        self.counters.append(counter := f"i{len(self.counters)}")
        lines = [f"for {counter} in range({bounds}):", *self.block(depth, True)]
        self.counters.pop()
        return lines

    def function(self):
        lines = [f"near = {self.pick(['state.first', 'state.second'])}"]
        for _ in range(3):
            lines += self.statement(2, False)
        # Copying the variables into the record makes a wrong value in any of them visible.
        lines += ["state.total += x - y", "state.count += n - m + int(flag)", self.returning()]
        parameters = "state: State, x: float, y: float, n: int, m: int, flag: bool"
        parameters += ", table: Table" * self.is_plain
        heading = f"def program({parameters}) -> {self.result}:"
        return "\n    ".join([heading, *lines]) + "\n"


def programs(is_plain):
    """Return a strategy for the text of a function called `program`, which may use `SHARED`."""
    randoms = strategies.randoms(use_true_random=True)
    return randoms.map(lambda random: _Writer(random, is_plain).function())
