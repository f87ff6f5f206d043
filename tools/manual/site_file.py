"""Generate the manual's reference of site-file settings, docs/reference/site-file.md.

Each setting's type, limits, default and meaning come from the pydantic models in `interrow.site`,
and the crop defaults from `interrow.site.crops`. Only the introductions, the examples and the links
to other pages are written here.
"""

import datetime
import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from interrow.site.canopy import Canopy
from interrow.site.crops import CROPS
from interrow.site.file import Site
from interrow.site.methods import HourRange
from interrow.site.section import ColumnName, Identifier, Section

_INTRODUCTION = """\
# Site file

A site file describes one field to every part of interrow. It is a text file in the TOML format, and
this page lists all of its settings. Only `[site]` is required, so this is a complete site file:

```toml
[site]
latitude = 35.19
longitude = -102.10
elevation = 1170
utc_offset = -6
```

- A heading in single brackets, such as `[site]`, appears once. A heading in double brackets, such
  as `[[input]]`, is repeated for each item of a list.
- A small table may be written on one line, as in `after_rain = { depth = 10, days = 2 }`. A list of
  such tables goes in square brackets.
- Text goes in quotes. Numbers, `true`, `false` and dates such as `2026-05-17` do not.
- You may leave out any key that is not marked **required**.
- An unknown key is an error, so that a misspelt setting cannot go unnoticed.
- Paths are relative to the folder of the site file. Write them with `/`, on Windows too.
- Settings are in metric units, whatever the units of your data files. Lengths are in metres, depths
  of water in millimetres and angles in degrees.
- A *column name* is the name of one of interrow's [variables](variables.md), perhaps with a suffix,
  such as `"TS_1_1_1"`. `[input.columns]` gives such names to the columns of your files.
- A *short name* has 1 to 32 letters, digits, `-` or `_`.
- `format = {format}`, above the first heading, states this format's version. It is optional.
"""

# The pages that say more about a table, by the table's path.
_FURTHER_READING = {
    "input": "[File formats](file-formats.md) says how columns, units and times are read.",
    "input.columns": "[File formats](file-formats.md#units) lists the units.",
    "checks": "[Data quality](../explanation/data-quality.md#checks) lists the checks.",
    "filling": "[Data quality](../explanation/data-quality.md#gaps) describes the methods.",
    "rain": "See [rain and irrigation](../explanation/data-quality.md#rain-and-irrigation).",
    "canopy": "See also the [crop defaults](#crop-defaults).",
    "canopy.growth": "[Crops](../explanation/crops.md#cultivars) explains the coefficients.",
    "season": "See [rotations](../explanation/crops.md#rotations).",
    "radiometer": "See [rows and interrow sections](../explanation/rows.md#directions).",
    "soil.pits": "See [soil heat flux](../explanation/methods.md#soil-heat-flux-from-pits).",
    "soil.horizons": "See [water retention](../explanation/soil-column.md#water-retention).",
    "models": "[Methods](../explanation/methods.md#two-source-energy-balance) describes them.",
    "scaling": "See [one reading a day](../explanation/daily-et.md#one-reading-a-day).",
    "uncertainty": "See [uncertainty](../explanation/daily-et.md#uncertainty).",
    "albedo": "See [radiation](../explanation/field-methods.md#radiation).",
    "bowen": "See [Bowen ratio](../explanation/field-methods.md#bowen-ratio).",
    "dry_reference": (
        "See [bare soil](../explanation/field-methods.md#bare-soil-against-a-dry-reference)."
    ),
    "crop_coefficients": (
        "See [crop coefficients](../explanation/field-methods.md#crop-coefficients) and the "
        "[crop defaults](#crop-defaults)."
    ),
    "lysimeter": "See [weighing lysimeter](../explanation/field-methods.md#weighing-lysimeter).",
    "microlysimeter": "See [microlysimeters](../explanation/field-methods.md#microlysimeters).",
    "sap_flow": "See [sap flow](../explanation/field-methods.md#sap-flow).",
    "water_balance": "See [water balance](../explanation/field-methods.md#soil-water-balance).",
    "irrigation": (
        "See [how irrigation is decided](../explanation/irrigation.md) and the "
        "[crop defaults](#crop-defaults)."
    ),
    "pivot": "See [how to set up a pivot](../how-to/irrigate.md#set-up-a-centre-pivot).",
    "simulate": "See [how to simulate](../how-to/simulate.md).",
    "simulate.irrigate": "See [irrigation by rule](../explanation/crops.md#irrigation-by-rule).",
    "observations": (
        "The [guide to simulating](../how-to/simulate.md#compare-with-measurements) shows the "
        "layout of the files."
    ),
    "logger": "See [how to build a logger](../how-to/build-a-logger.md).",
    "logger.devices": "[Devices](devices.md) lists the types and those settings.",
    "mqtt": "See [how to secure the service](../how-to/secure-the-service.md).",
    "calibrate": "See [how to calibrate](../how-to/calibrate.md).",
}

# Examples of the tables whose layout is hard to guess from their keys.
_EXAMPLES = {
    "input.columns": """\
[[input]]
files = ["logger/*.dat"]

[input.columns]
WS = "Wind_Avg"
TA = { from = "AirT_Avg", unit = "degF" }
""",
    "soil.pits": """\
[soil]
bulk_density = 1.35

[[soil.pits]]
name = "1"
plate = "G_PLATE_1"
layers = [
  { bottom = 0.04, temperature = "TS_1_1_1", water = "SWC_1_1_1" },
  { bottom = 0.08, temperature = "TS_1_2_1", water = "SWC_1_2_1" },
]
""",
    "soil.probes": """\
[[soil.probes]]
depth = 0.05
temperature = "TS_2_1_1"
water = "SWC_2_1_1"
""",
}

# The singular and plural name of each simple type.
_TYPE_NAMES: dict[Any, tuple[str, str]] = {
    float: ("number", "numbers"),
    int: ("whole number", "whole numbers"),
    str: ("text", "text values"),
    bool: ("`true` or `false`", "`true` or `false`"),
    datetime.date: ("date", "dates"),
    datetime.datetime: ("date and time", "dates and times"),
}
# These types are recognised by their validators, which do not reveal their limits.
_VALIDATED_TYPE_NAMES = [
    (get_args(ColumnName)[1], ("column name", "column names")),
    (get_args(Identifier)[1], ("short name", "short names")),
    (get_args(HourRange)[1], ("list of 2 hours from 0 to 24", "lists of 2 hours from 0 to 24")),
]

# These defaults stand for no value. The two dates leave a period open at one end.
_UNSET_DEFAULTS: list[Any] = [None, [], {}, datetime.date.min, datetime.date.max]

# The heading under which each model's keys are listed.
Headings = dict[type[Section], str]


def render() -> str:
    """Return the whole page as Markdown."""
    sections = [(name, field) for name, field in Site.model_fields.items() if name != "format"]
    headings: Headings = {}
    for name, field in sections:
        _assign_headings(name, field, headings)
    contents = ", ".join(_link(_heading(name, field)) for name, field in sections)
    blocks = [
        _INTRODUCTION.replace("{format}", str(Site.model_fields["format"].default)).rstrip(),
        _paragraph(f"The sections are {contents}. The [crop defaults](#crop-defaults) come last."),
    ]
    for name, field in sections:
        blocks += _section_blocks(name, field, headings)
    return "\n\n".join([*blocks, *_crop_blocks()]) + "\n"


def _nested_model(annotation: Any) -> type[Section] | None:
    """Return the model of a table, or of the tables in a list or mapping, or else None."""
    if get_origin(annotation) is None:
        is_model = isinstance(annotation, type) and issubclass(annotation, Section)
        return annotation if is_model else None
    return next(filter(None, map(_nested_model, get_args(annotation))), None)


def _heading(path: str, field: FieldInfo) -> str:
    """Return a table's heading as it is written in a site file."""
    return f"[[{path}]]" if get_origin(field.annotation) is list else f"[{path}]"


def _link(heading: str) -> str:
    """Return a link to a heading. GitHub and MkDocs both drop its brackets and dots."""
    return f"[`{heading}`](#{heading.strip('[]').replace('.', '')})"


def _assign_headings(path: str, field: FieldInfo, headings: Headings) -> None:
    """Give each model under this field the heading of the first place where it is used."""
    model = _nested_model(field.annotation)
    if model is not None and model not in headings:
        headings[model] = _heading(path, field)
        for name, child in model.model_fields.items():
            _assign_headings(f"{path}.{name}", child, headings)


def _section_blocks(path: str, field: FieldInfo, headings: Headings) -> Iterator[str]:
    """Yield the heading, introduction and table of a section, and then of the tables inside it."""
    model = _nested_model(field.annotation)
    assert model is not None
    heading, is_nested = _heading(path, field), "." in path
    yield f"{'###' if is_nested else '##'} `{heading}`"
    # A nested table's own description is already in the table of its parent.
    summary = _introduce_nested_table(model, field) if is_nested else field.description
    yield _paragraph(f"{summary} {_FURTHER_READING.get(path, '')}")
    if path in _EXAMPLES:
        yield f"```toml\n{_EXAMPLES[path]}```"
    if headings[model] != heading:
        yield _paragraph(f"This is a {_describe_type(field.annotation, field.metadata, headings)}.")
        return
    yield _table(
        ["Key", "Value", "Default", "Meaning"],
        (_setting_row(name, child, headings) for name, child in model.model_fields.items()),
    )
    for name, child in model.model_fields.items():
        child_model, child_path = _nested_model(child.annotation), f"{path}.{name}"
        if child_model and headings[child_model] == _heading(child_path, child):
            yield from _section_blocks(child_path, child, headings)


def _introduce_nested_table(model: type[Section], field: FieldInfo) -> str:
    """Return the model's docstring, which opens with a noun phrase, as whole sentences."""
    subject = "Each entry" if get_origin(field.annotation) in (list, dict) else "This table"
    docstring = model.__doc__ or ""
    return f"{subject} describes {docstring[:1].lower()}{docstring[1:]}"


def _setting_row(name: str, field: FieldInfo, headings: Headings) -> list[str]:
    """Return the cells of one setting: its key, type, default and meaning."""
    if field.is_required():
        default = "**required**"
    elif field.default_factory or field.default in _UNSET_DEFAULTS:
        default = "not set"
    else:
        default = f"`{json.dumps(field.default)}`"
    value = _describe_type(field.annotation, field.metadata, headings)
    return [f"`{field.alias or name}`", value, default, field.description or ""]


def _describe_type(
    annotation: Any, constraints: Sequence[Any], headings: Headings, plural: bool = False
) -> str:
    """Return a type and its limits in words, such as "list of 3 numbers from 0 to 2"."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        constraints = list(constraints)
        for extra in arguments[1:]:
            constraints += extra.metadata if isinstance(extra, FieldInfo) else [extra]
        return _describe_type(arguments[0], constraints, headings, plural)
    if origin in (Union, UnionType):
        options = [option for option in arguments if option is not NoneType]
        return _either(
            [_describe_type(option, constraints, headings, plural) for option in options]
        )
    if origin is Literal:
        return _either([f"`{json.dumps(choice)}`" for choice in arguments])
    for validator, names in _VALIDATED_TYPE_NAMES:
        if validator in constraints:
            return names[plural]
    length = _describe_length(constraints)
    if origin in (list, dict):
        items = _describe_type(arguments[-1], [], headings, plural=True)
        if origin is dict:
            return f"{length} named {items}".lstrip()
        container = "lists" if plural else "list"
        return " ".join(filter(None, [container, "of", length, items]))
    if annotation in headings:
        return f"table{'s' * plural} with the keys under {_link(headings[annotation])}"
    limits = f"of {length} characters" if length else _describe_range(constraints)
    return f"{_TYPE_NAMES[annotation][plural]} {limits}".rstrip()


def _limit(constraints: Sequence[Any], name: str) -> str | None:
    """Return the value of a constraint such as `ge` or `max_length` as text, or None."""
    for constraint in constraints:
        if (value := getattr(constraint, name, None)) is not None:
            return f"{value:,.6f}".rstrip("0").rstrip(".")
    return None


def _describe_length(constraints: Sequence[Any]) -> str:
    """Return the limits on a number of items or characters in words, or "" if there are none."""
    shortest, longest = _limit(constraints, "min_length"), _limit(constraints, "max_length")
    if shortest and longest:
        return shortest if shortest == longest else f"{shortest} to {longest}"
    if shortest:
        return f"{shortest} or more"
    return f"up to {longest}" if longest else ""


def _describe_range(constraints: Sequence[Any]) -> str:
    """Return the limits on a number in words, or "" if there are none."""
    low, high = _limit(constraints, "ge"), _limit(constraints, "le")
    if low and high:
        return f"from {low} to {high}"
    if low and not _limit(constraints, "lt"):
        return f"of {low} or more"
    phrases = {"ge": "at least", "gt": "above", "le": "up to", "lt": "below"}
    return " and ".join(
        f"{phrase} {limit}"
        for name, phrase in phrases.items()
        if (limit := _limit(constraints, name))
    )


def _crop_blocks() -> Iterator[str]:
    """Yield the tables of the defaults that depend on `canopy.crop`."""
    yield "## Crop defaults"
    yield _paragraph(
        "The `crop` under `[canopy]` chooses these defaults, and the site file can replace each "
        "of them. Where a table says none, a method that needs the value asks you for it."
    )
    yield "### Defaults of the canopy"
    yield _paragraph(
        "Leaf widths and base temperatures are rough typical values, except that cotton's base "
        "temperature is from Colaizzi et al. (2016). Root depths are the shallow end of the range "
        "in table 22 of FAO-56, and only the crop coefficient methods use them."
    )
    keys = ("leaf_width", "base_temperature")
    generic = {key: Canopy.model_fields[key].default for key in keys}
    yield _table(
        ["Crop", "`leaf_width` (m)", "`base_temperature` (°C)", "`root_depth` (m)"],
        (
            _crop_row(name, *{**generic, **crop.canopy_defaults}.values(), crop.fao56.root_depth)
            for name, crop in CROPS.items()
        ),
    )
    yield "### Defaults of the crop coefficients"
    yield "These are from tables 11, 12, 17 and 22 of FAO-56 (Allen et al. 1998)."
    keys_of_fao56 = ("stages", "single", "basal", "height", "depletion")
    yield _table(
        ["Crop", "`stages` (days)", "`single`", "`basal`", "`height` (m)", "`depletion`"],
        (
            _crop_row(name, *(getattr(crop.fao56, key) for key in keys_of_fao56))
            for name, crop in CROPS.items()
        ),
    )
    yield "### Defaults of the irrigation rule"
    yield _paragraph(
        "These values are as secondary sources give them, and a run that uses one says so. The "
        "`idso` baselines are from Idso (1982), and wheat's is for the time before heading."
    )
    yield _table(
        ["Crop", "`temperature` (°C)", "`minutes`", "Source of those two", "`idso`"],
        (
            _crop_row(name, *(crop.time_temperature or (None, None, None)), crop.idso_baseline)
            for name, crop in CROPS.items()
        ),
    )
    yield "### Crops that a simulation can grow"
    yield _paragraph(
        "The heights are from Fang et al. (2014). The cultivar's coefficients have no defaults. "
        "Their allowed ranges are wider than those of any known cultivar."
    )
    rows = []
    for name, crop in CROPS.items():
        ranges = [
            f"`{key}` {low:g} to {high:g}" for key, (low, high) in crop.cultivar_ranges.items()
        ]
        if ranges:
            rows.append(_crop_row(name, crop.full_height, ", ".join(ranges)))
    yield _table(["Crop", "`full_height` (m)", "Allowed values in `cultivar`"], rows)


def _crop_row(crop: str, *values: str | float | Sequence[float] | None) -> list[str]:
    """Return the cells of one crop's row."""
    cells = [f'`"{crop}"`']
    for value in values:
        if value is None or isinstance(value, str):
            cells.append(value or "none")
        elif isinstance(value, Sequence):
            cells.append(f"`{json.dumps(value)}`")
        else:
            cells.append(f"{value:g}")
    return cells


def _either(options: Sequence[str]) -> str:
    """Join alternatives, as in "a, b or c"."""
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def _paragraph(text: str) -> str:
    """Wrap text to the manual's width, without breaking a link's address."""
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    first, *body = (f"| {' | '.join(cells)} |" for cells in [header, *rows])
    return "\n".join([first, "|---" * len(header) + "|", *body])
