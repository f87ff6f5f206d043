"""Write the sources of the vector path, which takes several rows at once through a function.

This module lists the functions of the core that get such a path, and writes their loops. `masking`
translates their bodies. The rows that are taken together are called a gang.
"""

import json
from collections.abc import Collection, Mapping
from types import FunctionType
from typing import Any

from codegen.checker import check_function
from codegen.declarations import refuse_definition, require_distinct_c_names
from codegen.introspection import (
    c_name,
    escaped,
    fields_of,
    full_name,
    is_record,
    parameters_of,
    result_of,
)
from codegen.masking import MaskedFunction, c_type
from codegen.to_cython import HEADER, MOST_ARRAYS, RUNNER, loop_table
from interrow_core import (
    air,
    canopy,
    exposure,
    footprint,
    forcing,
    reference_et,
    resistance,
    rows,
    sky,
    sun,
    tseb,
)

COMPILER_FLAGS = ["-O2", "-g0", "-ffp-contract=fast", "-fno-strict-aliasing", "-Wno-unused"]
LIBRARIES = ["mvec", "m"]

# The energy balance is solved to a tolerance far coarser than 32-bit floats, as on a logger.
ENTRIES: dict[str, list[Any]] = {
    "single": [tseb.solve_fluxes, tseb.solve],
    "double": [
        air.saturation_vapour_pressure,
        air.vapour_from_humidity,
        exposure.compute_exposure,
        footprint.canopy_view_fraction,
        forcing.close_balance,
        reference_et.compute_reference_depths,
        sky.clear_sky,
        sun.locate_sun,
    ],
}
# The arguments of these seldom change, so each call keeps its last result.
REMEMBERED: set[Any] = {
    air.standard_pressure,
    canopy._clumping_from_above,
    canopy._ellipsoid_area,
    canopy.diffuse_optical_depth,
    resistance.neutral_profile,
    resistance.wind_in_canopy,
    rows.sky_gap_fraction,
    rows.view_factor,
}


_Definitions = dict[FunctionType | type, str]


def _define_record(kind: type, definitions: _Definitions) -> None:
    """Add the struct of a record, after those of the records that it holds."""
    if kind in definitions or not is_record(kind):
        return
    members = []
    for name, field in fields_of(kind).items():
        if field.length:
            problem = f"holds the list {name}, which is not on the vector path"
            raise refuse_definition(kind, problem, "Take its users out of to_lanes.ENTRIES.")
        _define_record(field.kind, definitions)
        members.append(f"{c_type(field.kind).rstrip('*')} {escaped(name)};")
    definitions[kind] = f"typedef struct {{ {' '.join(members)} }} {c_name(kind)};"


def _define_function(
    function: FunctionType, remembered: Collection[FunctionType], definitions: _Definitions
) -> None:
    """Add a function, after the records and the functions that it uses."""
    if function in definitions:
        return
    checked = check_function(function)
    if function in remembered and checked.effects.changes:
        problem = "changes a record, so its result cannot be remembered"
        raise refuse_definition(function, problem, "Take it out of to_lanes.REMEMBERED.")
    text = MaskedFunction(function, remembered).text()
    for kind in parameters_of(function).values():
        _define_record(kind, definitions)
    for callee in checked.calls:
        _define_function(callee, remembered, definitions)
    definitions[function] = text


def _number_kinds(kind: type | None) -> str:
    """Return NumPy's letter, "f" or "i", for each number in a value of this type."""
    if kind is None:
        return ""
    if is_record(kind):
        return "".join(_number_kinds(field.kind) for field in fields_of(kind).values())
    return "f" if kind is float else "i"


def _loop_over_gangs(function: FunctionType) -> str:
    """Write the loop that calls a function for each gang. `in_gangs` in lanes.h does the work."""
    name, parameters = c_name(function), list(parameters_of(function).values())
    arguments, given = ["ALL"], ""
    for kind in parameters:
        number = f"numbers[{len(given)}]"
        arguments.append(f"({c_type(kind)})&{number}" if is_record(kind) else number)
        given += _number_kinds(kind)
    if not 0 < len(given) < MOST_ARRAYS:
        problem = f"takes {len(given)} numbers, but the vector path takes 1 to {MOST_ARRAYS - 1}"
        raise refuse_definition(function, problem, "Take it out of to_lanes.ENTRIES.")
    kinds = given + _number_kinds(result_of(function))
    fills_record = is_record(parameters[0]) and result_of(function) is not float
    filled = len(_number_kinds(parameters[0])) if fills_record else 0
    result = f"numbers[{len(given)}] = " if kinds != given else ""
    return (
        f"__attribute__((flatten)) static void gang_{name}(real *numbers) {{\n"
        f"{result}{name}({', '.join(arguments)});\n}}\n"
        f"void loop_{name}(ptrdiff_t rows, char **data, ptrdiff_t *steps) {{\n"
        f'in_gangs(gang_{name}, "{kinds}", {filled}, {len(given)}, {len(kinds)}, '
        "rows, data, steps);\n}"
    )


def _cython_module(functions: list[FunctionType]) -> str:
    """Write the module that Python imports. It runs on any x86-64, and says if the loops can."""
    numbers = {full_name(function): index for index, function in enumerate(functions)}
    lines = [HEADER]
    lines += [
        f"cdef extern void loop_{c_name(function)}(Py_ssize_t, char**, Py_ssize_t*) noexcept nogil"
        for function in functions
    ]
    lines += loop_table(functions)
    lines += ["cdef extern from *:", '    bint has_avx2 "__builtin_cpu_supports(\\"avx2\\")"']
    lines += ['    bint has_fma "__builtin_cpu_supports(\\"fma\\")"']
    lines += ["IS_SUPPORTED = has_avx2 and has_fma", f"NUMBERS = {json.dumps(numbers)}", RUNNER]
    return "\n".join(lines)


def translate(
    entries: Mapping[str, list[FunctionType]], remembered: Collection[FunctionType] = ()
) -> dict[str, str]:
    """Return the text of each source file of the vector extension, by the file's name.

    `entries` lists the functions to compile in "single" and in "double" precision. Raises
    `NotInSubsetError` if they, or any function that they call, cannot take the vector path.
    """
    every_entry = [function for functions in entries.values() for function in functions]
    files = {"_lanes.pyx": _cython_module(every_entry)}
    for precision, functions in entries.items():
        definitions: _Definitions = {}
        for function in functions:
            _define_function(function, remembered, definitions)
        require_distinct_c_names([*definitions, *every_entry])
        start = f'#define {precision.upper()}\n#include "lanes.h"'
        loops = map(_loop_over_gangs, functions)
        files[f"lanes_{precision}.c"] = "\n".join([start, *definitions.values(), *loops])
    return files
