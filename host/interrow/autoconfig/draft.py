"""Draft a site file, and try the models on it."""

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

_TRIAL_ROWS = 500
_OPENING = "Drafted by interrow init. Check each line marked as a guess."


class Draft(NamedTuple):
    text: str
    layouts: list[InputLayout]
    readiness: list[str]  # what is still needed, and for which model


def _trial_site(settings: dict[str, Any], path: Path) -> Site:
    """What is not known of the place is made up here, for checks only, and is never written."""
    given = settings["site"]
    offset = given.get("utc_offset", round(np.nan_to_num(given.get("longitude", 0)) / 15))
    stand_in = {"latitude": 0, "elevation": 0, "utc_offset": max(-12, min(offset, 12))}
    stand_in["longitude"] = 15 * stand_in["utc_offset"]
    try:
        return with_file_path(Site.model_validate(settings | {"site": stand_in | given}), path)
    except ValidationError as error:
        wrong = error.errors()[0]
        rule = wrong["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
        raise InputError(f"The {wrong['loc'][-1]} given {rule}.") from None


def _outlook(site: Site) -> list[str]:
    try:
        table = load_table(site)
        # Enough rows for every column to show a value, since the models choose by that.
        rows = np.union1d(
            np.arange(len(table))[:_TRIAL_ROWS], table.notna().to_numpy().argmax(axis=0)
        )
        findings = run_models(table.iloc[rows], site)
    except InputError as error:
        return [f"To settle before a run: {error}"]
    able = [model_titles()[name] for name in findings.columns_used]
    lines = [f"Can run: {'; '.join(able)}." if able else "No model can run yet."]
    return lines + [
        f"Not yet: {model_titles()[name]}. {why}" for name, why in findings.skip_reasons.items()
    ]


def draft_site_file(
    files: Sequence[Path], path: Path, station: Settings, canopy: Settings, reading: Settings
) -> Draft:
    """`station`, `canopy` and `reading` are the keys given for [site], [canopy] and each input."""
    station, sources = dict(station), {}
    settings = {"site": station, "canopy": dict(canopy), "input": [dict(reading)]}
    source = _trial_site(settings, path).input[0]
    layouts: list[InputLayout] = []
    for file in dict.fromkeys(files):
        if host_store.is_store(file):
            layouts.append(InputLayout([file]))
            continue
        sheet = read_sheet(file, source.encoding, sheet=source.sheet)
        for key, value in read_station_header(sheet).items():
            if key not in station:
                station[key], sources[key] = value, f"from the header of {file.name}"
                sources[key] += "; guess: less 1 if that is summer time" * (key == "utc_offset")
        is_placed = {"latitude", "longitude", "utc_offset"} <= station.keys()
        add_file(layouts, sheet, _trial_site(settings, path), source, is_placed)
    assign_standard_names(layouts)
    body = format_site_file(station, sources, canopy, reading, layouts, path.absolute().parent)
    outlook = _outlook(_trial_site(tomllib.loads(body), path))
    if lacking := [key for key in REQUIRED_SITE_KEYS if key not in station]:
        outlook.insert(0, f"Needed before any run, under [site]: {', '.join(lacking)}.")
    opening = [
        *format_comment(_OPENING),
        "#",
        *(it for line in outlook for it in format_comment(line)),
    ]
    return Draft("\n".join([*opening, "", body]), layouts, outlook)
