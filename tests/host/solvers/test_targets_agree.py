"""Compare every public function of the solvers in CPython and compiled.

Random numbers do not make a soil profile or a crop, so the arguments come from simulations. Some of
the calls that a simulation makes to compiled code are recorded and repeated in CPython, where the
calls that they make in turn are recorded too. A function that no simulation reaches borrows the
arguments of functions that have the same parameters, and fails the test if there are none.
"""

import pickle
import sys
from collections import Counter, defaultdict
from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest

import interrow
from codegen.introspection import (
    fields_of,
    full_name,
    is_record,
    modules_of,
    parameters_of,
    public_functions_of,
)
from interrow.compiled import as_record, over_rows
from tests.conftest import ROOT

FUNCTIONS = public_functions_of(modules_of("interrow.solvers"))
_BY_CODE = {function.__code__: function for function in FUNCTIONS}
_MAX_ROWS = 14  # of one call, which takes a day of hours from midnight to past noon

_WEATHER = ROOT / "docs/examples/wheat-maize-weather.csv"
# Winter wheat meets frost, and the maize that follows it meets summer storms over the wheat's straw.
_SITE = f"""
[site]
latitude = 36.83
longitude = 116.57
elevation = 28
utc_offset = 8
weather_surface = "grass"
[[input]]
files = ["{_WEATHER.as_posix()}"]
[soil]
horizons = [{{ bottom = 0.4, texture = "sandy loam" }}, {{ bottom = 1.0, texture = "clay loam" }}]
[[season]]
crop = "wheat"
planted = 2002-10-10
harvested = 2003-06-10
growth.population = 300
growth.straw_left = 0.5
growth.cultivar = {{ P1V = 40, P1D = 50, P5 = 440, G1 = 27, G2 = 25, G3 = 1.5, PHINT = 80 }}
[[season]]
crop = "maize"
planted = 2003-06-12
row_spacing = 0.76
growth.population = 7
growth.cultivar = {{ P1 = 230, P2 = 0.4, P5 = 680, G2 = 796, G3 = 7.9, PHINT = 41 }}
[simulate]
start = 2002-10-08
end = 2003-09-30
"""


@contextmanager
def watching_calls(watch):
    """Pass the frame of each Python function to `watch`, as the function starts."""
    previous_trace = sys.gettrace()
    sys.settrace(lambda frame, *_: watch(frame))
    try:
        yield
    finally:
        sys.settrace(previous_trace)


def to_python(value_type, stored):
    """Return a number or a record that NumPy holds as the Python object that it stands for."""
    if not is_record(value_type):
        return value_type(stored)
    record = object.__new__(value_type)
    for (name, field), value in zip(fields_of(value_type).items(), stored, strict=True):
        if field.length:
            values = value.tolist() if isinstance(value, np.ndarray) else value
            setattr(record, name, [to_python(field.kind, element) for element in values])
        else:
            setattr(record, name, to_python(field.kind, value))
    return record


def to_tuple(value):
    """Return a number or a record in the form from which NumPy makes a row."""
    if isinstance(value, int | float):
        return value
    if isinstance(value, list):
        return [to_tuple(element) for element in value]
    return tuple(to_tuple(field) for field in vars(value).values())


def calls_from_host(folder, model):
    """Simulate a year, and return some of its calls of the solvers, spread through the seasons."""
    calls, counts = [], Counter()

    def watch(frame):
        if frame.f_code is over_rows.__code__ and frame.f_locals["function"] in FUNCTIONS:
            function, arguments = frame.f_locals["function"], frame.f_locals["arguments"]
            if counts[function] % 23 == 0:
                calls.append((function, [np.atleast_1d(array).copy() for array in arguments]))
            counts[function] += 1

    (folder / "site.toml").write_text(_SITE)
    site = interrow.load_site(folder / "site.toml")
    table = interrow.load_table(site)
    with watching_calls(watch):
        interrow.simulate(table, site, model=model)
    return calls


def repeat_in_python(function, arrays):
    """Do what `over_rows` does, for the first few rows."""
    columns = [
        [to_python(parameter_type, row) for row in array[:_MAX_ROWS].tolist()]
        for parameter_type, array in zip(parameters_of(function).values(), arrays, strict=True)
    ]
    for row in range(max(map(len, columns))):
        function(*(column[row % len(column)] for column in columns))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """Return some arguments of each function, pickled one by one so that they share nothing."""
    recorded, counts = defaultdict(list), Counter()

    def watch(frame):
        if function := _BY_CODE.get(frame.f_code):
            counts[function] += 1
            # Keeping calls 1, 2, 4, 8 and so on gives both early and late ones.
            if counts[function].bit_count() == 1:
                names = parameters_of(function)
                recorded[function].append([pickle.dumps(frame.f_locals[name]) for name in names])

    for model in ("shaw", "lshm"):
        calls = calls_from_host(tmp_path_factory.mktemp(model), model)
        with watching_calls(watch):
            for function, arrays in calls:
                repeat_in_python(function, arrays)
    return recorded


def borrowed_samples(function, samples):
    """Return arguments that other functions got for parameters of the same names and types."""
    parameters = parameters_of(function)
    return [
        [sample[list(parameters_of(other)).index(name)] for name in parameters]
        for other, others_samples in samples.items()
        if parameters.items() <= parameters_of(other).items()
        for sample in others_samples[-2:]
    ]


@cache
def dtype_for(value_type):
    return as_record(value_type()).dtype


def to_arrays(arguments):
    return [np.array([to_tuple(argument)], dtype_for(type(argument))) for argument in arguments]


def require_close(compiled, in_python, name):
    if compiled.dtype.names is None:
        np.testing.assert_allclose(compiled, in_python, rtol=1e-12, atol=1e-12, err_msg=name)
    elif compiled.tobytes() != in_python.tobytes():
        for field in compiled.dtype.names:
            require_close(compiled[field], in_python[field], f"{name}: {field}")


def test_cpython_agrees_with_cython(samples):
    """The functions share one test, so that parallel runs do not repeat the simulations."""
    for function in FUNCTIONS:
        name = full_name(function)
        function_samples = samples.get(function) or borrowed_samples(function, samples)
        assert function_samples, f"Extend the simulations in this file until they call {name}."
        for sample in function_samples:
            arguments = [pickle.loads(argument) for argument in sample]
            arrays = to_arrays(arguments)
            compiled, in_python = over_rows(function, *arrays), function(*arguments)
            require_close(compiled, [] if in_python is None else [in_python], name)
            for after_compiled, after_python in zip(arrays, to_arrays(arguments), strict=True):
                require_close(after_compiled, after_python, name)
