"""The sources of the vector extension: which functions of the core it holds, and their loops."""

import inspect
import json
from typing import Any, cast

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
from masking import Body, c_type
from to_cython import (
    C_TYPES,
    HEADER,
    RUNNER,
    c_name,
    fields_of,
    parameters_of,
)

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
# These change no record, and their arguments seldom change: each call keeps its last result.
REMEMBERED = {
    air.standard_pressure,
    canopy._clumping_from_above,
    canopy._ellipsoid_area,
    canopy.diffuse_optical_depth,
    resistance.neutral_profile,
    resistance.wind_in_canopy,
    rows.sky_gap_fraction,
    rows.view_factor,
}


def _define(item: Any, done: dict[Any, str]) -> None:
    """Add a function or a record, after all that it uses."""
    if item in done or item in C_TYPES:
        return
    if inspect.isclass(item):
        fields = {name: kind for name, (kind, _) in fields_of(cast(Any, item)).items()}
        used = list(fields.values())
        inside = " ".join(f"{c_type(kind).rstrip('*')} {name};" for name, kind in fields.items())
        text = f"typedef struct {{ {inside} }} {c_name(item)};"
    else:
        body = Body(item, REMEMBERED)
        used, text = [*parameters_of(item).values(), *body.calls], body.text()
    for other in used:
        _define(other, done)
    done[item] = text


def _kinds(kind: Any) -> str:
    """NumPy's letter for each number in a value of this type."""
    if kind is None or kind in C_TYPES:
        return "" if kind is None else "f" if kind is float else "i"
    return "".join(_kinds(field) for field, _ in fields_of(kind).values())


def _entry(function: Any) -> str:
    arguments, given = ["ALL"], ""
    for kind in (parameters := list(parameters_of(function).values())):
        number = f"numbers[{len(given)}]"
        arguments.append(number if kind in C_TYPES else f"({c_type(kind)})&{number}")
        given += _kinds(kind)
    assert len(given) < 256, "more numbers than the runner holds"
    kinds, name = given + _kinds(function.__annotations__["return"]), c_name(function)
    fills = parameters[0] not in C_TYPES and function.__annotations__["return"] is not float
    filled = len(_kinds(parameters[0])) if fills else 0
    result = f"numbers[{len(given)}] = " if kinds != given else ""
    return (
        f"__attribute__((flatten)) static void gang_{name}(real *numbers) {{\n"
        f"{result}{name}({', '.join(arguments)});\n}}\n"
        f"void loop_{name}(ptrdiff_t rows, char **data, ptrdiff_t *steps) {{\n"
        f'in_gangs(gang_{name}, "{kinds}", {filled}, {len(given)}, {len(kinds)}, '
        "rows, data, steps);\n}"
    )


def _module(functions: list[Any]) -> str:
    """The Cython that Python imports. It is compiled for any x86-64, and says if the rest runs."""
    numbers = {f"{it.__module__}.{it.__name__}": at for at, it in enumerate(functions)}
    lines = [HEADER]
    lines += [
        f"cdef extern void loop_{c_name(it)}(Py_ssize_t, char**, Py_ssize_t*) noexcept nogil"
        for it in functions
    ]
    lines.append(f"cdef Loop loops[{len(functions)}]")
    lines += [f"loops[{at}] = loop_{c_name(it)}" for at, it in enumerate(functions)]
    lines += ["cdef extern from *:", '    bint has_avx2 "__builtin_cpu_supports(\\"avx2\\")"']
    lines += ['    bint has_fma "__builtin_cpu_supports(\\"fma\\")"']
    lines += ["IS_SUPPORTED = has_avx2 and has_fma", f"NUMBERS = {json.dumps(numbers)}", RUNNER]
    return "\n".join(lines)


def sources() -> dict[str, str]:
    """The text of each file of the extension, by its name."""
    files = {"_lanes.pyx": _module([it for entries in ENTRIES.values() for it in entries])}
    for precision, functions in ENTRIES.items():
        done: dict[Any, str] = {}
        for function in functions:
            _define(function, done)
        start = f'#define {precision.upper()}\n#include "lanes.h"'
        files[f"lanes_{precision}.c"] = "\n".join([start, *done.values(), *map(_entry, functions)])
    return files
