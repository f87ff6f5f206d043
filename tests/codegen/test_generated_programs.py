"""Generate programs in the subset, compile them, and compare every path with Python.

Compiling is slow, so Hypothesis first draws all the programs, and they are compiled together. That
leaves it nothing to shrink, so a failure shows the shortest program that went wrong.
"""

import ast
import math
import random

import numpy as np
import pytest
from hypothesis import Phase, given, seed, settings

from interrow.compiled import as_record
from tests.codegen.building import Build, load
from tests.codegen.programs import SHARED, programs
from tests.core.cases import numbers_of, randomize

ROWS = 43  # This leaves a short gang at the end.
_FLOATS = [quarters / 4 for quarters in range(-12, 13)] + [-0.0, math.nan, math.inf]


class NotComparableError(Exception):
    """Python met a value for which the subset promises nothing."""


class _Watch(ast.NodeTransformer):
    """Passes the result of each operation in a module through its function `watch`."""

    def visit(self, node):
        node = self.generic_visit(node)
        if isinstance(node, ast.AugAssign):
            return [node, *ast.parse(f"watch({ast.unparse(node.target)})").body]
        if isinstance(node, ast.BinOp | ast.Call):
            return ast.Call(ast.Name("watch", ast.Load()), [node], [])
        return node


def watched(source, path):
    """Run a module in Python, so that it raises on any value that this path may round."""

    def watch(value):
        if type(value) is int and abs(value) > 2**24:
            raise NotComparableError
        may_round = path != "plain" and type(value) is float and math.isfinite(value)
        if may_round and (abs(value) > 2**10 or not (value * 2**10).is_integer()):
            raise NotComparableError
        return value

    def copysign(size, sign):
        if math.isnan(sign):  # Processors and compilers differ in the sign that they give NaN.
            raise NotComparableError
        return math.copysign(size, sign)

    names = {"watch": watch}
    exec(ast.unparse(_Watch().visit(ast.parse(source))), names)
    names["copysign"] = copysign
    return names


def draw_programs(count, is_plain, first_seed):
    drawn = []

    @seed(first_seed)
    @settings(max_examples=count, phases=[Phase.generate])
    @given(programs(is_plain))
    def collect(text):
        drawn.append(text)

    collect()
    return {
        f"program{index}": text.replace("def program", f"def program{index}")
        for index, text in enumerate(sorted(set(drawn), key=lambda text: (len(text), text)))
    }


def draw_arguments(function, generator):
    def draw(kind):
        choices = {float: _FLOATS, int: range(-4, 5), bool: [False, True]}
        return generator.choice(choices[kind]) if kind in choices else randomize(kind(), draw)

    return [draw(kind) for name, kind in function.__annotations__.items() if name != "return"]


def compare(build, function, in_python):
    """Require the same numbers from both, and return in how many rows they could be compared."""
    generator = random.Random(0)
    inputs, expected = [], []
    for _ in range(ROWS):
        arguments = draw_arguments(function, generator)
        before = [as_record(argument) for argument in arguments]
        try:
            result = in_python(*arguments)
        except (NotComparableError, ArithmeticError, IndexError, ValueError):
            continue
        inputs.append(before)
        expected.append([*numbers_of(arguments), 0 if result is None else result])
    if not inputs:
        return 0
    arrays = [np.array(column) for column in zip(*inputs, strict=True)]
    results = build(function, *arrays)
    for row, numbers in enumerate(expected):
        computed = [
            *numbers_of([array[row] for array in arrays]),
            results[row] if len(results) else 0,
        ]
        # As text, NaN equals NaN and minus zero differs from zero.
        assert [repr(float(number)) for number in computed] == [
            repr(float(number)) for number in numbers
        ], f"with the arguments {[argument.tolist() for argument in inputs[row]]}"
    return len(inputs)


@pytest.mark.parametrize("path", ["plain", "double", "single"])
@pytest.mark.parametrize(
    ("count", "first_seed"), [(50, 0), pytest.param(400, 1, marks=pytest.mark.long)]
)
def test_generated_programs_give_what_python_gives(tmp_path, path, count, first_seed):
    texts = draw_programs(count, path == "plain", f"{path} {first_seed}")
    source = "\n".join([SHARED, *texts.values()])
    module, in_python = load(tmp_path, source), watched(source, path)
    build = Build(module, path, remembered=[module._limit])
    compared = 0
    for name, text in texts.items():
        try:
            compared += compare(build, getattr(module, name), in_python[name])
        except AssertionError as error:
            error.add_note(text)
            raise
    assert compared > 0.5 * ROWS * count, "too few rows were comparable to prove anything"
