"""Draft a site file from data files, and try the models on it to see what they still need."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from interrow.autoconfig.layouts import (
    InputLayout,
    add_file,
    assign_standard_names,
    read_station_header,
)
from interrow.autoconfig.text import REQUIRED_SITE_KEYS, Settings, format_comment, format_site_file
from interrow.errors import InputError
from interrow.pipeline.load import load_table
from interrow.pipeline.registry import model_titles
from interrow.pipeline.run import run_models
from interrow.readers import host_store
from interrow.readers.files import read_sheet
from interrow.site.file import Site, with_file_path

_SAMPLE_ROWS = 500
_OPENING_COMMENT = "Drafted by interrow init. Check each line marked as a guess."


class Draft(NamedTuple):
    """The text of a drafted site file, and what was learnt in drafting it."""

    text: str
    layouts: list[InputLayout]
    readiness: list[str]  # sentences on which models can run, and what the others need


def _provisional_site(settings: dict[str, Any], path: Path) -> Site:
    """Build a site from the settings, with placeholders for an unknown position.

    The placeholders serve only for checks, and are never written to the site file.
    """
    station = settings["site"]
    offset = station.get("utc_offset", round(np.nan_to_num(station.get("longitude", 0)) / 15))
    placeholders = {"latitude": 0, "elevation": 0, "utc_offset": max(-12, min(offset, 12))}
    placeholders["longitude"] = 15 * placeholders["utc_offset"]
    try:
        return with_file_path(
            Site.model_validate(settings | {"site": placeholders | station}), path
        )
    except ValidationError as error:
        first_error = error.errors()[0]
        rule = first_error["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
        raise InputError(f"The {first_error['loc'][-1]} given {rule}.") from None


def _describe_readiness(site: Site) -> list[str]:
    """Run the models on a sample of the data, and say which can run and why the others cannot."""
    try:
        table = load_table(site)
        # Include each column's first value, because the models ignore empty columns.
        rows = np.union1d(
            np.arange(len(table))[:_SAMPLE_ROWS], table.notna().to_numpy().argmax(axis=0)
        )
        results = run_models(table.iloc[rows], site)
    except InputError as error:
        return [f"To settle before a run: {error}"]
    runnable = [model_titles()[name] for name in results.columns_used]
    lines = [f"Can run: {'; '.join(runnable)}." if runnable else "No model can run yet."]
    return lines + [
        f"Not yet: {model_titles()[name]}. {reason}"
        for name, reason in results.skip_reasons.items()
    ]


def draft_site_file(
    files: Sequence[Path], path: Path, station: Settings, canopy: Settings, reading: Settings
) -> Draft:
    """Draft a site file, to be saved at `path`, for these data files.

    `station`, `canopy` and `reading` hold the settings that the user gave for [site], for [canopy]
    and for each [[input]].
    """
    station, origins = dict(station), {}
    settings = {"site": station, "canopy": dict(canopy), "input": [dict(reading)]}
    source = _provisional_site(settings, path).input[0]
    layouts: list[InputLayout] = []
    for file in dict.fromkeys(files):
        if host_store.is_store(file):
            layouts.append(InputLayout([file]))
            continue
        sheet = read_sheet(file, source.encoding, sheet=source.sheet)
        for key, value in read_station_header(sheet).items():
            if key not in station:
                station[key], origins[key] = value, f"from the header of {file.name}"
                origins[key] += "; guess: less 1 if that is summer time" * (key == "utc_offset")
        has_location = {"latitude", "longitude", "utc_offset"} <= station.keys()
        add_file(layouts, sheet, _provisional_site(settings, path), source, has_location)
    assign_standard_names(layouts)
    body = format_site_file(station, origins, canopy, reading, layouts, path.absolute().parent)
    readiness = _describe_readiness(_provisional_site(tomllib.loads(body), path))
    if missing_keys := [key for key in REQUIRED_SITE_KEYS if key not in station]:
        readiness.insert(0, f"Needed before any run, under [site]: {', '.join(missing_keys)}.")
    opening = [
        *format_comment(_OPENING_COMMENT),
        "#",
        *(comment for line in readiness for comment in format_comment(line)),
    ]
    return Draft("\n".join([*opening, "", body]), layouts, readiness)
