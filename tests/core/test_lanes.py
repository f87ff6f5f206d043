"""The vector path against the plain one, function by function."""

import platform

import numpy as np
import pytest

from interrow.compiled import across_rows, has_lanes, records
from interrow_core import sun, tseb
from masking import Body
from tests.conftest import lacking
from tests.core.cases import draw_cases, run_compiled, shape_of
from to_cython import NotInSubsetError
from to_lanes import ENTRIES


def each(*precisions):
    functions = [it for precision in precisions for it in ENTRIES[precision]]
    return pytest.mark.parametrize("function", functions, ids=lambda it: it.__name__)


@pytest.fixture(autouse=True)
def lanes(monkeypatch):
    monkeypatch.delenv("INTERROW_PLAIN", raising=False)
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("there is no vector path for this system")
    if not has_lanes():
        lacking("The vector extension")


def results(function, cases, **how):
    """The first argument's numbers, and then what is returned."""
    found = run_compiled(function, cases, **how)
    return found[:, [*range(len(shape_of(function)[0][1])), -1]]


@each("double")
@pytest.mark.parametrize(("edges", "tolerance"), [(False, 1e-10), (True, 1e-5)])
def test_in_64_bits_it_differs_only_by_rounding(function, edges, tolerance):
    """Edges such as an interval of a nanosecond leave either path with few digits."""
    cases = draw_cases(function, 2000, edges)
    found = results(function, cases, run=across_rows)
    np.testing.assert_allclose(found, results(function, cases), rtol=tolerance, atol=tolerance)


@each("single")
def test_in_32_bits_the_energy_balance_is_within_its_tolerance(function):
    cases = draw_cases(function, 4000, edges=True)
    found, plain = results(function, cases, run=across_rows), results(function, cases)
    assert {tseb.UNSTRESSED, tseb.STRESSED, tseb.DRY_SOIL, tseb.BARE_SOIL} < set(plain[:, -1])
    np.testing.assert_array_equal(found[:, -1], plain[:, -1])
    np.testing.assert_allclose(found, plain, rtol=0, atol=0.1)
    assert not np.array_equal(found, plain, equal_nan=True)  # so two paths did run


@each("single", "double")
def test_a_row_owes_nothing_to_its_neighbours(function):
    """Runs of like rows reach the results that are remembered, and few rows a short gang."""
    cases = np.array(draw_cases(function, 300, edges=True))
    whole = results(function, cases, run=across_rows)
    shuffled = np.random.default_rng(0).permutation(len(cases))
    for rows in (shuffled, shuffled.repeat(19), *(shuffled[:size] for size in range(1, 10))):
        np.testing.assert_array_equal(results(function, cases[rows], run=across_rows), whole[rows])


def test_rows_cannot_share_the_record_that_they_fill():
    with pytest.raises(ValueError, match="a place for each row"):
        across_rows(sun.locate_sun, records(sun.Sun), records(sun.Location), [1, 2], 12, 1)


def skipping(x: float) -> float:
    for _ in range(3):
        continue
    return x


def test_build_refuses_what_it_cannot_mask():
    with pytest.raises(NotInSubsetError, match="continue"):
        Body(skipping)
