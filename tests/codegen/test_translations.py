"""Constructs that C would get wrong if they were copied as they stand give what Python gives."""

import itertools
import math

import numpy as np
import pytest

from codegen.subset import MATH_FUNCTIONS
from interrow.compiled import records
from tests.codegen.building import PREAMBLE, Build, load

_SOURCE = """
from math import cos as cosine
ENDLESS: Final = float("inf")

class Keywords:
    def __init__(self) -> None:
        self.double = 1.0
        self.errno = 2
        self.cdef = True

def ratio(a: int, b: int) -> float:
    return a / b

def half_of_one(x: float) -> float:
    return x + 1 / 2

def whole_turns(n: int) -> int:
    return floor(n / 49)

def stepped(x: float) -> float:
    for i in range(0, 10, 2):
        x += i
    return x

def backwards(x: float) -> float:
    for i in range(5, -2, -3):
        x = 10.0 * x + i
    return x

def shrinking_bound(n: int) -> int:
    turns = 0
    for _ in range(n):
        n -= 1
        turns += 1
    return turns

def either(x: float, n: int) -> float:
    return 1.0 if x or n else 0.0

def sign_of_integer_zero(n: int, x: float) -> float:
    return copysign(1.0, -n) + copysign(2.0, n * -3) + copysign(4.0, int(x))

def is_missing(x: float) -> bool:
    return isnan(x)

def least(x: float, y: float) -> float:
    return min(x, y, ENDLESS)

def renamed(x: float) -> float:
    return cosine(x)

def keywords(record: Keywords, math: float, NULL: float) -> float:
    sizeof = record.double + record.errno + int(record.cdef)
    return sizeof + math + NULL
"""
_LISTS = """
class Table:
    def __init__(self) -> None:
        self.before = -1.0
        self.values = [0.0] * 3

def previous(table: Table, index: int) -> float:
    return table.values[index - 1]
"""
_SHADOWED = """
def max(x: float, y: float) -> float:
    return x + y

def isnan(x: float) -> bool:
    return x > 1.0

def shadowed(x: float) -> float:
    return max(x, 1.0) if isnan(x) else 0.0
"""
_ARGUMENTS = [0.0, -0.0, 0.1, -0.3, 0.5, 1.0, -1.0, 2.0, -2.0, 3.0, 7.5, 1e9]
_ARGUMENTS += [math.inf, -math.inf, math.nan]


def _caller_of(function, count):
    names = "xy"[:count]
    parameters = ", ".join(f"{name}: float" for name in names)
    call = f"{function.__name__}({', '.join(names)})"
    return f"def call_{function.__name__}({parameters}) -> float:\n    return float({call})\n"


@pytest.fixture(scope="module", params=["plain", "double", "single"])
def path(request):
    return request.param


@pytest.fixture(scope="module")
def sample(tmp_path_factory, path):
    callers = itertools.starmap(_caller_of, MATH_FUNCTIONS.items())
    source = "".join([PREAMBLE, _SOURCE, *callers, _LISTS * (path == "plain")])
    return load(tmp_path_factory.mktemp("translations"), source)


@pytest.fixture(scope="module")
def build(sample, path):
    return Build(sample, path)


def test_each_construct_gives_what_python_gives(sample, build):
    """The cases share one test, so that parallel runs do not compile the sample many times."""
    cases = [
        (sample.ratio, (1, 2), 0.5),
        (sample.half_of_one, (0.0,), 0.5),
        (sample.whole_turns, (49,), 1),
        (sample.stepped, (0.0,), 20.0),
        (sample.backwards, (0.0,), 519.0),
        (sample.shrinking_bound, (4,), 4),
        (sample.either, (math.nan, 0), 1.0),
        (sample.either, (-0.0, 0), 0.0),
        (sample.sign_of_integer_zero, (0, -0.5), 7.0),
        (sample.is_missing, (math.nan,), True),
        (sample.least, (1.0, math.nan), 1.0),
        (sample.least, (math.nan, 1.0), math.nan),
        (sample.renamed, (0.0,), 1.0),
    ]
    for function, arguments, expected in cases:
        results = [function(*arguments), build(function, *arguments)[0]]
        np.testing.assert_array_equal(results, expected, err_msg=function.__name__)


def test_a_name_may_be_a_keyword_of_c_or_cython(sample, build):
    assert build(sample.keywords, records(sample.Keywords), 10.0, 100.0)[0] == 114.0


def test_every_listed_function_of_math_gives_what_python_gives(sample, build, path):
    """The arguments include a negative number to a power, and the remainder of 1.0 by 0.1."""
    precision, tolerance = (np.float32, 1e-5) if path == "single" else (np.float64, 1e-13)
    for function, count in MATH_FUNCTIONS.items():
        rows, expected = [], []
        for row in itertools.product(precision(_ARGUMENTS).tolist(), repeat=count):
            try:
                value = float(function(*row))
            except (ValueError, OverflowError):
                continue
            if math.isinf(value) or value == 0.0 or not (abs(value) > 1e30 or abs(value) < 1e-30):
                rows.append(row)
                expected.append(value)
        results = build(getattr(sample, f"call_{function.__name__}"), *np.transpose(rows))
        np.testing.assert_allclose(results, expected, rtol=tolerance, err_msg=function.__name__)
        is_zero = np.equal(expected, 0.0)
        signs = np.signbit([results, expected])[:, is_zero]
        np.testing.assert_array_equal(*signs, err_msg=function.__name__)


@pytest.mark.parametrize("path", ["plain"], indirect=True)
def test_a_negative_index_counts_from_the_end(sample, build):
    table = records(sample.Table, values=[1.0, 2.0, 3.0])
    assert build(sample.previous, table, [0, 1, -2]).tolist() == [3.0, 1.0, 1.0]


@pytest.mark.parametrize("path", ["plain", "double"], indirect=True)
def test_a_function_that_has_a_builtins_name_is_not_the_builtin(tmp_path, path):
    module = load(tmp_path, _SHADOWED)
    assert Build(module, path)(module.shadowed, [2.0, 0.5]).tolist() == [3.0, 0.0]
