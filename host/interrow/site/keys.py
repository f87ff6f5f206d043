"""Settings by their paths, such as soil.horizons[0].saturation."""

import re
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from interrow.errors import InputError, suggest_name
from interrow.site.file import Site, describe_validation_error, with_file_path

SettingKey = tuple[str | int, ...]


class OutOfRangeError(InputError):
    """A value is wrong whatever the other settings are."""


def format_key(key: SettingKey) -> str:
    return "".join(f"[{it}]" if isinstance(it, int) else f".{it}" for it in key).lstrip(".")


def _bare(kind: Any) -> Any:
    """A type without its constraints, or the None that it may be."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    kinds = [it for it in get_args(kind) if it is not NoneType]
    return _bare(kinds[0]) if get_origin(kind) in (Union, UnionType) and len(kinds) == 1 else kind


def _members(holder: Any, kind: Any) -> dict[str | int, tuple[Any, Any]]:
    """The value and type of everything in a section, list or table."""
    if isinstance(holder, BaseModel):
        fields = type(holder).model_fields.items()
        return {it.alias or name: (getattr(holder, name), it.annotation) for name, it in fields}
    if isinstance(holder, list | dict):
        items = enumerate(holder) if isinstance(holder, list) else holder.items()
        return {step: (it, get_args(_bare(kind))[-1]) for step, it in items}
    return {}


def _follow(holder: Any, kind: Any, key: SettingKey, steps: list[str]) -> list[SettingKey]:
    if not steps:
        if _bare(kind) is float:
            return [key]
        if _bare(kind) is int:
            raise ValueError("is a whole number, and only continuous settings can be fitted")
        inner = [format_key((*key, it)) for it in _members(holder, kind)]
        raise ValueError(f"is no number. {'Name one, such as ' + inner[0] if inner else 'Drop it'}")
    step, members, where = steps[0], _members(holder, kind), format_key(key) or "the site file"
    if holder is None or holder == []:
        raise ValueError(f"is inside {where}, which the site file lacks. Add that first")
    if isinstance(holder, list):
        chosen = [it for it in members if step in ("*", str(it))]
        if not chosen:
            raise ValueError(f"is not in the list {where}, which has [0] to [{len(holder) - 1}]")
    elif step in members:
        chosen = [step]
    elif isinstance(holder, dict) and _bare(get_args(_bare(kind))[-1]) is float:
        return _follow(None, float, (*key, step), steps[1:])
    else:
        hint = suggest_name(step, map(str, members))
        raise ValueError(f'is no setting: {where} has no "{step}". {hint}')
    return [found for it in chosen for found in _follow(*members[it], (*key, it), steps[1:])]


def find_numeric_keys(site: Site, path: str) -> list[SettingKey]:
    """Those that a path names, in which [*] is every item. ValueError says why there are none."""
    return _follow(site, Site, (), re.findall(r"\w+|\*", path))


def _inside(holder: Any, step: str | int) -> Any:
    if isinstance(holder, dict):
        return holder.get(step)
    return holder[step] if isinstance(step, int) else getattr(holder, step)


def get_setting(site: Site, key: SettingKey) -> float | None:
    found: Any = site
    for step in key:
        found = _inside(found, step)
    return None if found is None else float(found)


def dump_explicit_settings(holder: Any) -> Any:
    """As a file would give it, without the defaults."""
    if isinstance(holder, BaseModel):
        return holder.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
    return [dump_explicit_settings(it) for it in holder] if isinstance(holder, list) else holder


def set_setting(document: Any, site: Site, key: SettingKey, value: float) -> None:
    """Set a value in the site's `document`, writing out whatever above it was a default."""
    checked: Any = site
    for step in key[:-1]:
        checked = _inside(checked, step)
        is_absent = isinstance(step, str) and step not in document
        if is_absent or isinstance(document[step], str):  # the short form of a table
            document[step] = dump_explicit_settings(checked)
        document = document[step]
    if isinstance(last := key[-1], int):
        document.extend(checked[len(document) :])
    document[last] = value


def with_settings(site: Site, values: Mapping[SettingKey, float]) -> Site:
    """Checked as a file would be. Raises InputError."""
    document = dump_explicit_settings(site)
    for key, value in values.items():
        set_setting(document, site, key, value)
    try:
        changed = Site.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        kind = OutOfRangeError if first["type"].startswith(("less_", "greater_")) else InputError
        raise kind(f"{describe_validation_error(first).rstrip('.')}.") from None
    return with_file_path(changed, site.folder / site.path.name)
