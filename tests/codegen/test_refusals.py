"""What would behave differently in C is refused, with the file, the line and a cure."""

import re
import textwrap

import pytest

from codegen import to_cython, to_lanes
from codegen.subset import NotInSubsetError
from tests.codegen.building import PREAMBLE, load

# In each case below, the line that must be named ends with "# !" and some words of the message.
_SHARED = (
    PREAMBLE
    + """
class Inner:
    def __init__(self) -> None:
        self.value = 0.0
class Alike:
    def __init__(self) -> None:
        self.value = 0.0
class Outer:
    def __init__(self) -> None:
        self.count = 0
        self.one = Inner()
        self.other = Inner()
class Table:
    def __init__(self) -> None:
        self.values = [0.0] * 3
def _bump(inner: Inner) -> float:
    inner.value += 1.0
    return inner.value
def _advance(outer: Outer) -> int:
    outer.count += 1
    return outer.count
def _clear(inner: Inner) -> None:
    inner.value = 0.0
def _half(x: float) -> float:
    return 0.5 * x
"""
)

# Each of these is the start of a function's body.
BODIES = """
while x > 1.0:  # ! Use `for` over a range
    x *= 0.5

x = x % 2.0  # ! Use math.fmod

x %= 2.0  # ! Use math.fmod

n //= 2  # ! Use floor

x = x**2  # ! Use math.pow

n = n << 1  # ! LShift

n = ~n  # ! Invert

flag = x is x  # ! (Is)

x, n = 1.0, 2  # ! one value at a time

y: float = 1.0  # ! Leave out the annotation

x = (y := 2.0) + y  # ! NamedExpr

assert x > 0.0  # ! Return NAN

global LIMIT  # ! Global

del n  # ! Delete

def inner() -> None:  # ! FunctionDef
    pass

x = "1"  # ! not a float, an int or a bool

n = 9007199254740993  # ! too large

x = LIMIT  # ! `Final` number

for _ in range(3):  # ! has an `else`
    x += 1.0
else:
    return -1.0

for i in range(3):
    x += i
x += i  # ! loop's counter

for i in range(3):
    i += 1  # ! assigns to a loop's counter

for n in range(3):  # ! already in use
    x += n

for i in range(3):
    for i in range(2):  # ! already in use
        x += i

for i in range(0, 9, n):  # ! constant step
    x += i

for i in range(0, 9, 0):  # ! constant step
    x += i

for i in range(x):  # ! a float where an int is needed
    x += i

for value in table.values:  # ! not a loop over a range
    x += value

x = x or 5.0  # ! not bool

flag = flag and n  # ! not bool

x = flag + 1.0  # ! Convert it with int()

flag = x  # ! a float where a bool is needed

n = 0.5  # ! a float where an int is needed

n /= 2  # ! a float where an int is needed

outer.count += 0.5  # ! a float where an int is needed

total = 0
total += x  # ! write 1.0 for a float

x = max(x, 0)  # ! an int where a float is needed

x = x if flag else 0  # ! an int where a float is needed

if flag:
    return n  # ! an int where a float is needed

if flag:
    return  # ! None where a float is needed

if flag:
    y = 1.0
x += y  # ! may have no value

for i in range(n):
    y = 1.0
x += y  # ! may have no value

if flag:
    return x
    x += 1.0  # ! never be reached

x + 1.0  # ! has no effect

x = _half(x=x)  # ! keyword argument

x = _half(*table.values)  # ! Starred

x = _half(x, x)  # ! Pass 1

x = _half(n)  # ! an int where a float is needed

x = log(x, 10.0)  # ! Pass 1

x = min(x)  # ! Pass 2

n = round(x)  # ! function outside the subset

abs = x
x = abs(x)  # ! function outside the subset

inner = Inner()  # ! function outside the subset

x = _clear(outer.one)  # ! assigns None

x = _bump(alike)  # ! Alike where

x = outer.one.vaule  # ! not a field

outer.extra = 1.0  # ! not a field

x = x.real  # ! not a field

outer.one = outer.other  # ! Python would share and C would copy

inner = outer.one if flag else outer.other  # ! does not choose between numbers

if outer:  # ! not a condition
    x = 1.0

flag = outer.one == outer.other  # ! not a number

values = table.values  # ! assigns a list

x = table.values[3]  # ! beyond a list of 3

x = table.values[x]  # ! a float where an int is needed

x = table.values[_advance(outer)]  # ! inside an index

x = outer.one.value + _bump(outer.one)  # ! changes Inner.value

outer.one.value += _bump(outer.other)  # ! changes Inner.value

x = min(_bump(outer.one), _bump(outer.one))  # ! changes Inner.value

table.values[outer.count] = float(_advance(outer))  # ! changes Outer.count

flag = 0.0 < x < _bump(outer.one)  # ! chain of comparisons

x = sample(outer, alike, table, x, n, flag)  # ! is recursive
"""

# Each of these stands at the top level of a module, before a function that is in the subset.
DECLARATIONS = """
LIMIT = 2.0  # ! `NAME: Final = number`

LIMITS: Final = (1.0, 2.0)  # ! not a number

import math  # ! `from module import name`

if True:  # ! top level
    pass

def _half(x: float) -> float:  # ! defines _half again
    return x

from functools import cache
@cache  # ! decorator
def cached(x: float) -> float:
    return x

def scaled(x: float, factor: float = 2.0) -> float:  # ! default
    return x * factor

def scaled(x: float, *, factor: float) -> float:  # ! keyword-only
    return x * factor

def scaled(x: float, factor) -> float:  # ! no type of the subset
    return x * factor

def named(x: str) -> None:  # ! no type of the subset
    pass

def same(inner: Inner) -> Inner:  # ! no result type
    return inner

def positive(x: float) -> float:  # ! without returning
    if x > 0.0:
        return x

class Child(Inner):  # ! not a plain record
    def __init__(self) -> None:
        self.more = 0.0

class Computed:  # ! not a plain record
    def __init__(self) -> None:
        self.value = 0.0
    def __bool__(self) -> bool:
        return False

class Twins:
    def __init__(self) -> None:
        self.one = self.other = Inner()  # ! does not declare a field

class Twins:
    def __init__(self) -> None:
        self.one = Inner()
        self.other = self.one  # ! does not declare a field

class Clones:
    def __init__(self) -> None:
        self.cells = [Inner()] * 3  # ! does not declare a field

class Mixed:
    def __init__(self) -> None:
        self.values = [0, 0.5]  # ! does not declare a field
"""

# The plain path takes these bodies, and the vector path does not.
NOT_ON_VECTOR_PATH = """
for _ in range(3):
    continue  # ! not on the vector path

x = table.values[0]  # ! not on the vector path

inner = outer.one
if flag:
    inner = outer.other  # ! names a record again
x = inner.value
"""


def each(cases):
    texts = cases.strip().split("\n\n")
    names = [re.search(r"(\S.*?)  # !", text)[1] for text in texts]
    return pytest.mark.parametrize("text", texts, ids=names)


def module_with(folder, body="pass", declarations=""):
    parameters = "outer: Outer, alike: Alike, table: Table, x: float, n: int, flag: bool"
    body = textwrap.indent(f"{body}\nreturn x", "    ")
    source = f"{_SHARED}{declarations}\ndef sample({parameters}) -> float:\n{body}\n"
    return load(folder, source), source


def plain(module):
    return to_cython.translate([module])


def vector(module):
    return to_lanes.translate({"double": [module.sample]})


def require_refusal(translate, module, source):
    before, _, after = source.partition("# ! ")
    with pytest.raises(NotInSubsetError) as refusal:
        translate(module)
    assert str(refusal.value).startswith(f"{module.__file__}:{len(before.splitlines())}: `")
    assert after.splitlines()[0] in str(refusal.value)


@each(BODIES)
@pytest.mark.parametrize("translate", [plain, vector])
def test_both_translators_refuse_a_body(tmp_path, translate, text):
    require_refusal(translate, *module_with(tmp_path, body=text))


@each(DECLARATIONS)
def test_a_declaration_is_refused(tmp_path, text):
    require_refusal(plain, *module_with(tmp_path, declarations=text))


@each(NOT_ON_VECTOR_PATH)
def test_only_the_vector_path_refuses(tmp_path, text):
    module, source = module_with(tmp_path, body=text)
    assert plain(module)
    require_refusal(vector, module, source)


def test_the_vector_path_refuses_a_record_that_holds_a_list(tmp_path):
    module, _ = module_with(tmp_path)
    with pytest.raises(NotInSubsetError, match="`class Table:` holds the list values"):
        vector(module)


def test_a_function_that_changes_a_record_cannot_be_remembered(tmp_path):
    module, _ = module_with(tmp_path)
    with pytest.raises(NotInSubsetError, match="cannot be remembered"):
        to_lanes.translate({"double": [module._bump]}, remembered=[module._bump])


def test_two_modules_cannot_give_one_name_in_c(tmp_path):
    folders = [tmp_path / "core", tmp_path / "solvers"]
    for folder in folders:
        folder.mkdir()
    modules = [load(folder, "def same(x: float) -> float:\n    return x\n") for folder in folders]
    with pytest.raises(NotInSubsetError, match=r"same name in C as core\.sample\.same"):
        to_cython.translate(modules)


def test_a_message_names_the_file_the_line_the_construct_and_the_cure(tmp_path):
    module = load(tmp_path, "def sample(x: float) -> float:\n    return 1.0 + x % 2.0\n")
    with pytest.raises(NotInSubsetError) as refusal:
        plain(module)
    assert str(refusal.value) == (
        f"{tmp_path / 'sample.py'}:2: `x % 2.0` is outside the subset (Mod). "
        "Use math.fmod, because the sign of a remainder differs in C."
    )
