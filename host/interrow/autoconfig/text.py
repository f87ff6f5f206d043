"""A draft as TOML, with comments."""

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
_STATION = {
    "wind_height": "m above the ground; 2 if left out",
    "air_height": "m above the ground; 2 if left out",
    "weather_surface": '"crop", or "grass" for a reference station nearby',
}
_CROP_NAMES = [f'"{name}"' for name in CROPS if name != "generic"]
_CANOPY = {
    "crop": ", ".join(_CROP_NAMES[:-1]) + f" or {_CROP_NAMES[-1]}",
    "lai": "leaf area index",
    "height": "m",
}
_INPUT = {"clock": '"UTC", or a zone such as "America/Chicago", if not the site\'s standard time'}


def _value(value: object) -> str:
    """JSON's strings and lists are TOML's too, but for one control character."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def replace_unprintable(text: str) -> str:
    return "".join(it if it.isprintable() else " " for it in text)


def format_comment(text: str) -> list[str]:
    return textwrap.wrap(
        replace_unprintable(text),
        100,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _keys(given: Settings, hints: Mapping[str, str], sources: Mapping[str, str]) -> Iterator[str]:
    for key in dict.fromkeys([*(it for it in given if it not in hints), *hints]):
        if key in given:
            yield f"{key} = {_value(given[key])}" + (
                f"  # {replace_unprintable(sources[key])}" if key in sources else ""
            )
        else:
            yield f"# {key} =   # {'NEEDED: ' * (key in REQUIRED_SITE_KEYS)}{hints[key]}"


def _relative(path: Path, folder: Path) -> str:
    # With links resolved, since ".." leads out of the real folder.
    real = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return real.as_posix()


def _columns(layout: InputLayout) -> Iterator[str]:
    unlisted = []
    for column, name in layout.standard_names.items():
        guess = layout.guesses.by_column[column]
        if guess.is_recognised and guess.standard_name == name:
            unlisted.append(column)
            continue
        setting = _value(column)
        if guess.unit_correction:
            scale = f", scale = {guess.unit_correction.scale:g}" * (
                guess.unit_correction.scale != 1
            )
            setting = f"{{ from = {setting}, unit = {_value(guess.unit_correction.unit)}{scale} }}"
        remark = (
            f"another column is {guess.standard_name}"
            if guess.is_recognised
            else f"guess: {guess.comment}"
        )
        yield f"{name} = {setting}  # {replace_unprintable(remark)}"
    if unlisted:
        yield from format_comment(f"Read under their own names: {', '.join(unlisted)}.")
    reasons: dict[str, list[str]] = {}
    for column, why in layout.guesses.unmapped.items():
        reasons.setdefault(why, []).append(column)
    for why, columns in reasons.items():
        yield from format_comment(f"Unmapped ({why}): {', '.join(columns)}.")


def _input(layout: InputLayout, folder: Path, reading: Settings) -> Iterator[str]:
    files = [_value(_relative(path, folder)) for path in layout.files]
    yield from ("", "[[input]]")
    if len(line := f"files = [{', '.join(files)}]") <= 100:
        yield line
    else:
        yield from ("files = [", *(f"  {it}," for it in files), "]")
    if not layout.units:
        return  # a store explains itself
    guessed = {"time": layout.time_column, "missing": layout.guesses.missing_markers}
    guessed = {key: it for key, it in guessed.items() if it}
    hints = {} if layout.is_daily else dict(_INPUT)
    if not layout.is_daily and "TIMESTAMP_START" not in layout.units:
        hints["stamp"] = '"start", if a stamp begins its interval; "end" if left out'
    yield from _keys({**reading, **guessed}, hints, dict.fromkeys(guessed, "guess"))
    yield from ("", "[input.columns]", *_columns(layout))


def format_site_file(
    station: Settings,
    sources: Mapping[str, str],
    canopy: Settings,
    reading: Settings,
    layouts: list[InputLayout],
    folder: Path,
) -> str:
    lines = ["format = 1", "", "[site]", *_keys(station, REQUIRED_SITE_KEYS | _STATION, sources)]
    for layout in layouts:
        lines += _input(layout, folder, reading)
    return "\n".join([*lines, "", "[canopy]", *_keys(canopy, _CANOPY, {}), ""])
