"""Write a drafted site file as TOML, with comments that mark guesses and missing settings."""

import json
import os
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from interrow.autoconfig.layouts import InputLayout
from interrow.site.crops import CROPS

Settings = Mapping[str, object]

REQUIRED_SITE_KEYS = {
    "latitude": "degrees; north is positive",
    "longitude": "degrees; east is positive, so the Americas are negative",
    "elevation": "m",
    "utc_offset": "hours, of standard time",
}
_STATION_HINTS = {
    "wind_height": "m above the ground; 2 if left out",
    "air_height": "m above the ground; 2 if left out",
    "weather_surface": '"crop", or "grass" for a reference station nearby',
}
_CROP_NAMES = [f'"{name}"' for name in CROPS if name != "generic"]
_CANOPY_HINTS = {
    "crop": ", ".join(_CROP_NAMES[:-1]) + f" or {_CROP_NAMES[-1]}",
    "lai": "leaf area index",
    "height": "m",
}
_INPUT_HINTS = {
    "clock": '"UTC", or a zone such as "America/Chicago", if not the site\'s standard time'
}


def _format_value(value: object) -> str:
    """Return a value as TOML. JSON's strings and lists are valid TOML, except for DEL."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def replace_unprintable(text: str) -> str:
    """Return text with a space in place of each unprintable character."""
    return "".join(character if character.isprintable() else " " for character in text)


def format_comment(text: str) -> list[str]:
    """Return text as TOML comment lines, wrapped at 100 columns."""
    return textwrap.wrap(
        replace_unprintable(text),
        100,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _setting_lines(
    settings: Settings, hints: Mapping[str, str], origins: Mapping[str, str]
) -> Iterator[str]:
    """Yield a line for each setting, and a commented-out line for each hint that has no setting.

    `origins` says where a value came from, and becomes its comment.
    """
    for key in dict.fromkeys([*(key for key in settings if key not in hints), *hints]):
        if key in settings:
            yield f"{key} = {_format_value(settings[key])}" + (
                f"  # {replace_unprintable(origins[key])}" if key in origins else ""
            )
        else:
            yield f"# {key} =   # {'NEEDED: ' * (key in REQUIRED_SITE_KEYS)}{hints[key]}"


def _relative_path(path: Path, folder: Path) -> str:
    # Resolve symbolic links, because ".." leads out of the real folder and not out of the link.
    real = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return real.as_posix()


def _column_lines(layout: InputLayout) -> Iterator[str]:
    """Yield the lines of [input.columns], and comments that list the columns not mapped there."""
    unlisted = []
    for column, name in layout.standard_names.items():
        guess = layout.guesses.by_column[column]
        if guess.is_recognised and guess.standard_name == name:
            unlisted.append(column)
            continue
        setting = _format_value(column)
        if correction := guess.unit_correction:
            scale = f", scale = {correction.scale:g}" if correction.scale != 1 else ""
            setting = f"{{ from = {setting}, unit = {_format_value(correction.unit)}{scale} }}"
        remark = (
            f"another column is {guess.standard_name}"
            if guess.is_recognised
            else f"guess: {guess.comment}"
        )
        yield f"{name} = {setting}  # {replace_unprintable(remark)}"
    if unlisted:
        yield from format_comment(f"Read under their own names: {', '.join(unlisted)}.")
    columns_by_reason: dict[str, list[str]] = {}
    for column, reason in layout.guesses.unmapped.items():
        columns_by_reason.setdefault(reason, []).append(column)
    for reason, columns in columns_by_reason.items():
        yield from format_comment(f"Unmapped ({reason}): {', '.join(columns)}.")


def _input_lines(layout: InputLayout, folder: Path, reading: Settings) -> Iterator[str]:
    """Yield the lines of one [[input]]."""
    files = [_format_value(_relative_path(path, folder)) for path in layout.files]
    yield from ("", "[[input]]")
    if len(line := f"files = [{', '.join(files)}]") <= 100:
        yield line
    else:
        yield from ("files = [", *(f"  {file}," for file in files), "]")
    if not layout.units:
        return  # A store needs no settings.
    guessed = {"time": layout.time_column, "missing": layout.guesses.missing_markers}
    guessed = {key: value for key, value in guessed.items() if value}
    hints = {} if layout.is_daily else dict(_INPUT_HINTS)
    if not layout.is_daily and "TIMESTAMP_START" not in layout.units:
        hints["stamp"] = '"start", if a stamp begins its interval; "end" if left out'
    yield from _setting_lines({**reading, **guessed}, hints, dict.fromkeys(guessed, "guess"))
    yield from ("", "[input.columns]", *_column_lines(layout))


def format_site_file(
    station: Settings,
    origins: Mapping[str, str],
    canopy: Settings,
    reading: Settings,
    layouts: list[InputLayout],
    folder: Path,
) -> str:
    """Return the text of a site file that will be saved in `folder`.

    `station`, `canopy` and `reading` hold the settings for [site], for [canopy] and for each
    [[input]]. `origins` says where each of the station's settings was found.
    """
    lines = [
        "format = 1",
        "",
        "[site]",
        *_setting_lines(station, REQUIRED_SITE_KEYS | _STATION_HINTS, origins),
    ]
    for layout in layouts:
        lines += _input_lines(layout, folder, reading)
    return "\n".join([*lines, "", "[canopy]", *_setting_lines(canopy, _CANOPY_HINTS, {}), ""])
