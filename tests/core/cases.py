"""Draw seeded arguments for every function of the core, and run them on each target."""

import math
import random
import struct

import numpy as np

from codegen.introspection import is_record, modules_of, parameters_of, public_functions_of
from codegen.to_cython import layout_of
from interrow.compiled import over_rows, records

FUNCTIONS = public_functions_of(modules_of("interrow_core"))
EDGES = [math.nan, math.inf, -math.inf, 0.0, -1.0, 1.0, 1e-9, 1e9, -1e9, -273.15, -237.3, 24.0]

# The range that each parameter or field takes outdoors, by name. A field with a default keeps it.
_NAMES_BY_RANGE = {
    (5, 38): "temperature air_temperature t_min t_max cold_junction",
    (8, 48): (
        "surface surface_temperature canopy_temperature soil_temperature brightness "
        "reading reference reference_at_reading"
    ),
    (20, 21.5): "reading_a reading_b",
    (5, 15): "reference_minimum",
    (0.3, 0.85): "vapour",
    (1, 5): "saturation deficit",
    (80, 102): "pressure",
    (5, 100): "humidity",
    (0, 1000): "solar flux total clear extraterrestrial",
    (-80, 600): "energy available sensible latent latent_flux soil_net",
    (-50, 150): "ground measured known_ground",
    (280, 520): "sky sky_longwave outgoing canopy_black soil_black",
    (0, 9): "wind",
    (0, 450): "canopy soil reflected net_radiation measured_net",
    (-400, 400): "north east",
    (-6, 6): "excess before after behind ahead turn",
    (0.6, 1.1): "coverage",
    (15, 25): "baseline",
    (28, 40): "dry",
    (-90, -10): "daily_min",
    (100, 600): "daily_max",
    (0.05, 1): "friction soil_wind leaf_wind gaps in_view clearness sun_sine leaf_absorptance",
    (3, 10): "wind_height air_height sensor_height",
    (0.2, 2.5): "height canopy_height aspect depth diffuse_depth bulk_density alpha",
    (0, 5): "lai",
    (0.15, 1): "cover",
    (0.01, 0.1): "roughness soil_roughness thickness leaf_conductance shape",
    (0.05, 0.4): "water soil_reflectance slope",
    (0.05, 0.07): "psychrometric",
    (950, 1200): "heat_capacity",
    (1e6, 3e6): "capacity",
    (0.9, 1): "emissivity leaf_emissivity soil_emissivity",
    (10, 200): "r_air r_canopy air sensitivity heater_ohms",
    (-89, 89): "latitude",
    (-180, 180): "longitude",
    (-12, 12): "utc_offset soil_excess",
    (1, 366): "day_of_year angle",
    (0, 24): "hour",
    (0.25, 1): "hours",
    (-1.5, 1.5): "sun_elevation elevation zeta voltage warming",
    (-0.4, 0.4): "declination stability",
    (-0.1, 0.2): "contrast",
    (0, 1.5): "zenith noon_elevation",
    (0, 6.28): "azimuth row_azimuth",
    (0.5, 4): "row_spacing spread",
    (0.02, 0.6): "half_angle",
    (-1.4, 1.4): "tilt skew position",
    (0, 0.4): "first",
    (0.45, 1): "last",
    (0.1, 1): "shade",
    (-3.1, 3.1): "hour_angle",
    (0.4, 0.9): "voltage_ratio",
    (60, 3600): "seconds",
    (2, 40): "permittivity",
    (800, 1200): "shunt",
    (0.3, 2): "plate_conductivity soil_conductivity",
    (-1e-3, 1e-3): "square cube",
}
USUAL_RANGES = {name: span for span, names in _NAMES_BY_RANGE.items() for name in names.split()}
# In the records of these parameters, `beam` and `sky` are fractions and not fluxes.
_GAP_PARAMETERS = ("strip", "interrow")
# The chance that a field leaves its default, so that clumps, rows and footprints are tested too.
_CHANCE_OF_VARYING = {"cover": 1, "aspect": 1, "row_spacing": 0.7, "row_azimuth": 1}
_CHANCE_OF_VARYING |= {"zenith": 0.8, "azimuth": 1, "half_angle": 0.9, "height": 0.8, "position": 1}


def numbers_of(value):
    """Return all the numbers in a value, in order, whether Python or NumPy holds it."""
    if isinstance(value, np.void):
        value = [value[name] for name in value.dtype.names]
    elif hasattr(value, "__dict__") and not isinstance(value, list):
        value = list(vars(value).values())
    if isinstance(value, list | np.ndarray):
        return [number for part in value for number in numbers_of(part)]
    return [value]


def randomize(record, draw):
    """Set each field of a record to what `draw` gives for its type, and return the record."""
    for name, value in vars(record).items():
        is_list = isinstance(value, list)
        setattr(
            record, name, [draw(type(part)) for part in value] if is_list else draw(type(value))
        )
    return record


def flatten_layout(layout, path=()):
    """Return the path and the stored type of each number in a layout."""
    if isinstance(layout, str):
        return [(path, layout)]
    return [leaf for name, inner, _ in layout for leaf in flatten_layout(inner, (*path, name))]


def shape_of(function):
    """Return, for each parameter, its record's class or None, and its flattened layout."""
    return [
        (
            parameter_type if is_record(parameter_type) else None,
            flatten_layout(layout_of(parameter_type), (name,)),
        )
        for name, parameter_type in parameters_of(function).items()
    ]


def _draw(rng, record, path, dtype, edge_chance):
    """Return a value for one number of an argument: an edge case, its default or a usual value."""
    default = math.nan
    if record:
        default = record()
        for name in path[1:]:
            default = getattr(default, name)
    if dtype == "i8":
        return float(rng.randint(0, 2 if type(default) is int else 1))
    if rng.random() < edge_chance:
        return rng.choice(EDGES)
    if not math.isnan(default) and rng.random() >= _CHANCE_OF_VARYING.get(path[-1], 0):
        return default
    value = rng.uniform(
        *USUAL_RANGES.get("gaps" if path[0] in _GAP_PARAMETERS else path[-1], (0.1, 3))
    )
    return 0.0 if path[-1] == "lai" and rng.random() < 0.1 else float(np.float32(value))


def draw_cases(function, count, edges):
    """Return a list of numbers for each call. With `edges`, half the calls get some edge cases."""
    rng = random.Random(function.__name__)
    slots = [(record, *leaf) for record, numbers in shape_of(function) for leaf in numbers]
    edge_chances = [0, 0, 1 / len(slots), 3 / len(slots)] if edges else [0]
    return [
        [_draw(rng, *slot, edge_chances[n % len(edge_chances)]) for slot in slots]
        for n in range(count)
    ]


def run_compiled(function, cases, run=over_rows):
    """Return a row for each case, with the arguments' numbers after the call and then the result."""
    columns = iter(np.array(cases).T)
    arguments, views = [], []
    for record, numbers in shape_of(function):
        if record is None:
            views.append(next(columns))
            arguments.append(views[-1])
            continue
        arguments.append(records(record, len(cases)))
        for path, _ in numbers:
            view = arguments[-1]
            for name in path[1:]:
                view = view[name]
            view[:] = next(columns)
            views.append(view)
    result = run(function, *arguments)
    return np.column_stack([*views, result if len(result) else np.zeros(len(cases))]).astype(float)


def program_for(function, cases, lock=False):
    """Return plain Python that prints what `run_compiled` returns. `lock` forbids allocation."""
    shape = shape_of(function)
    slots = [(".".join(path), dtype) for _, numbers in shape for path, dtype in numbers]
    modules = {function.__module__, *(record.__module__ for record, _ in shape if record)}
    names = [numbers[0][0][0] for _, numbers in shape]
    packed = b"".join(struct.pack(f"<{len(case)}d", *case) for case in cases)
    lines = [f"import struct, micropython, {', '.join(modules)}", "def run(data_):"]
    lines += [
        f"    {name} = {record.__module__}.{record.__name__}()"
        for name, (record, _) in zip(names, shape, strict=True)
        if record
    ]
    lines.append(f"    for at_ in range(0, len(data_), {8 * len(slots)}):")
    lines.append(f"        in_ = struct.unpack_from('<{len(slots)}d', data_, at_)")
    for index, (name, dtype) in enumerate(slots):
        lines.append(f"        {name} = {'int' if dtype == 'i8' else ''}(in_[{index}])")
    call = f"result_ = {function.__module__}.{function.__name__}({', '.join(names)})"
    guarded = ["micropython.heap_lock()", call, "micropython.heap_unlock()"] if lock else [call]
    lines += [f"        {line}" for line in guarded]
    outputs = ", ".join(name for name, _ in slots)
    lines.append(f"        print(struct.pack('<{len(slots) + 1}d', {outputs}, result_ or 0).hex())")
    lines.append(f"run({packed!r})")
    return "\n".join(lines) + "\n"


def parse_output(text):
    """Return the rows of numbers that a program from `program_for` printed."""
    return np.array([np.frombuffer(bytes.fromhex(line), "<f8") for line in text.split()])
