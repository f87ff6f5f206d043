"""Reading and changing a site's numeric settings by their paths, as calibration does.

A path is text such as "soil.horizons[0].saturation". A key is the same path as a tuple of steps,
such as ("soil", "horizons", 0, "saturation"). A document is a site file's content as plain
dictionaries and lists, before it is checked.
"""

import re
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from interrow.errors import InputError, suggest_name
from interrow.site.file import Site, describe_validation_error, with_file_path

SettingKey = tuple[str | int, ...]


class OutOfRangeError(InputError):
    """A value is outside its setting's own limits, whatever the other settings are."""


def format_key(key: SettingKey) -> str:
    """Return a key as the path that a user would write."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in key).lstrip(".")


def _base_type(annotation: Any) -> Any:
    """Return a type without its constraints, and without None if it is optional."""
    if get_origin(annotation) is Annotated:
        return _base_type(get_args(annotation)[0])
    options = [option for option in get_args(annotation) if option is not NoneType]
    is_optional = get_origin(annotation) in (Union, UnionType) and len(options) == 1
    return _base_type(options[0]) if is_optional else annotation


def _children(container: Any, annotation: Any) -> dict[str | int, tuple[Any, Any]]:
    """Return the value and type of each item in a section, list or table, by its name or index."""
    if isinstance(container, BaseModel):
        fields = type(container).model_fields.items()
        return {
            field.alias or name: (getattr(container, name), field.annotation)
            for name, field in fields
        }
    if isinstance(container, list | dict):
        items = enumerate(container) if isinstance(container, list) else container.items()
        return {step: (item, get_args(_base_type(annotation))[-1]) for step, item in items}
    return {}


def _resolve_steps(
    container: Any, annotation: Any, key: SettingKey, steps: list[str]
) -> list[SettingKey]:
    """Return the keys of the numbers that `steps` lead to from `container`, whose own key is `key`.

    Raises ValueError if the steps lead to nothing, or to something that cannot be fitted.
    """
    if not steps:
        if _base_type(annotation) is float:
            return [key]
        if _base_type(annotation) is int:
            raise ValueError("is a whole number, and only continuous settings can be fitted")
        paths = [format_key((*key, child)) for child in _children(container, annotation)]
        advice = f"Name a number inside it, such as {paths[0]}" if paths else "Remove it"
        raise ValueError(f"is not a number, so it cannot be fitted. {advice}")
    step, children = steps[0], _children(container, annotation)
    parent = format_key(key) or "the site file"
    if container is None or container == []:
        raise ValueError(f"is inside {parent}, which the site file lacks. Add that first")
    if isinstance(container, list):
        matches = [index for index in children if step in ("*", str(index))]
        if not matches:
            raise ValueError(
                f"is not in the list {parent}, which has [0] to [{len(container) - 1}]"
            )
    elif step in children:
        matches = [step]
    elif isinstance(container, dict) and _base_type(get_args(_base_type(annotation))[-1]) is float:
        # A table of numbers, such as a cultivar, may be given a key that it does not have yet.
        return _resolve_steps(None, float, (*key, step), steps[1:])
    else:
        hint = suggest_name(step, map(str, children))
        raise ValueError(f'is not a setting: {parent} has no "{step}". {hint}')
    return [
        numeric_key
        for child in matches
        for numeric_key in _resolve_steps(*children[child], (*key, child), steps[1:])
    ]


def find_numeric_keys(site: Site, path: str) -> list[SettingKey]:
    """Return the keys of the numeric settings that a path names, where [*] means every item.

    Raises ValueError if it names none. The message is worded to follow the path.
    """
    return _resolve_steps(site, Site, (), re.findall(r"\w+|\*", path))


def _child_value(container: Any, step: str | int) -> Any:
    if isinstance(container, dict):
        return container.get(step)
    return container[step] if isinstance(step, int) else getattr(container, step)


def get_setting(site: Site, key: SettingKey) -> float | None:
    """Return the value of a numeric setting, or None if it is not set."""
    value: Any = site
    for step in key:
        value = _child_value(value, step)
    return None if value is None else float(value)


def dump_explicit_settings(settings: Any) -> Any:
    """Return a section, or a list of sections, as a document that leaves out the defaults."""
    if isinstance(settings, BaseModel):
        return settings.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
    if isinstance(settings, list):
        return [dump_explicit_settings(item) for item in settings]
    return settings


def set_setting(document: Any, site: Site, key: SettingKey, value: float) -> None:
    """Set a value in the site's `document`, adding any tables above it that were left out."""
    section: Any = site
    for step in key[:-1]:
        section = _child_value(section, step)
        is_absent = isinstance(step, str) and step not in document
        if is_absent or isinstance(document[step], str):  # A string is a table's short form.
            document[step] = dump_explicit_settings(section)
        document = document[step]
    if isinstance(last := key[-1], int):
        document.extend(section[len(document) :])
    document[last] = value


def with_settings(site: Site, values: Mapping[SettingKey, float]) -> Site:
    """Return a copy of the site with new values, which are checked as a site file's would be.

    Raises OutOfRangeError if a value is outside its own limits, and InputError for any other fault.
    """
    document = dump_explicit_settings(site)
    for key, value in values.items():
        set_setting(document, site, key, value)
    try:
        changed = Site.model_validate(document)
    except ValidationError as error:
        first_error = error.errors()[0]
        is_out_of_range = first_error["type"].startswith(("less_", "greater_"))
        error_type = OutOfRangeError if is_out_of_range else InputError
        raise error_type(f"{describe_validation_error(first_error).rstrip('.')}.") from None
    return with_file_path(changed, site.folder / site.path.name)
