"""Compare the vector path with the plain one, function by function."""

import numpy as np
import pytest

from codegen.to_lanes import ENTRIES
from interrow.compiled import across_rows, columns, records
from interrow_core import sun, tseb
from tests.codegen.building import require_vector_path
from tests.core.cases import draw_cases, run_compiled, shape_of


def each_function(*precisions):
    functions = [function for precision in precisions for function in ENTRIES[precision]]
    return pytest.mark.parametrize("function", functions, ids=lambda function: function.__name__)


@pytest.fixture(autouse=True)
def vector_path(monkeypatch):
    monkeypatch.delenv("INTERROW_PLAIN", raising=False)
    require_vector_path()


def results(function, cases, **options):
    """Return the first argument's numbers after the call, and then the function's result."""
    numbers = run_compiled(function, cases, **options)
    return numbers[:, [*range(len(shape_of(function)[0][1])), -1]]


@each_function("double")
@pytest.mark.parametrize(("edges", "tolerance"), [(False, 1e-10), (True, 1e-5)])
def test_in_64_bits_the_paths_differ_only_by_rounding(function, edges, tolerance):
    """Edges such as an interval of a nanosecond leave either path with few digits."""
    cases = draw_cases(function, 2000, edges)
    vector = results(function, cases, run=across_rows)
    np.testing.assert_allclose(vector, results(function, cases), rtol=tolerance, atol=tolerance)


@each_function("single")
def test_in_32_bits_the_energy_balance_is_within_its_tolerance(function):
    cases = draw_cases(function, 4000, edges=True)
    vector, plain = results(function, cases, run=across_rows), results(function, cases)
    assert {tseb.UNSTRESSED, tseb.STRESSED, tseb.DRY_SOIL, tseb.BARE_SOIL} < set(plain[:, -1])
    np.testing.assert_array_equal(vector[:, -1], plain[:, -1])
    # About one row in ten thousand is ill-conditioned enough to differ by more than 0.1 W m-2.
    is_close = np.isclose(vector, plain, rtol=0, atol=0.1, equal_nan=True).all(axis=1)
    assert np.count_nonzero(~is_close) <= 2
    np.testing.assert_allclose(vector, plain, rtol=0, atol=1.0)
    assert not np.array_equal(vector, plain, equal_nan=True)  # Two paths did run.


@each_function("single", "double")
def test_a_rows_result_does_not_depend_on_its_neighbours(function):
    """Repeated rows use the cached results, and a few rows leave a vector partly empty."""
    cases = np.array(draw_cases(function, 300, edges=True))
    expected = results(function, cases, run=across_rows)
    shuffled = np.random.default_rng(0).permutation(len(cases))
    for rows in (shuffled, shuffled.repeat(19), *(shuffled[:size] for size in range(1, 10))):
        np.testing.assert_array_equal(
            results(function, cases[rows], run=across_rows), expected[rows]
        )


def test_rows_cannot_share_the_record_that_they_fill():
    with pytest.raises(ValueError, match="a place for each row"):
        across_rows(sun.locate_sun, records(sun.Sun), records(sun.Location), [1, 2], 12, 1)


def test_columns_refuse_a_field_that_the_record_lacks():
    """The vector path would otherwise ignore the column, and use the field's default."""
    with pytest.raises(ValueError, match="Sun has no field huors"):
        columns(sun.Sun, huors=1.0)
