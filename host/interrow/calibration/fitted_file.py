"""The user's site file, comments and all, with fitted values in it."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from interrow.files import read_text
from interrow.site.file import LARGEST_FILE, Site
from interrow.site.keys import Key, given, put, with_values
from interrow.site.section import move_paths


def source_of(site: Site) -> str:
    """The text of its file, which may have gone since it was loaded."""
    try:
        return read_text(site.folder / site.path.name, LARGEST_FILE)
    except ValueError:
        return ""


def _edited(text: str, site: Site, values: Mapping[Key, float], model: str | None) -> Any:
    document: Any = tomlkit.parse(text)
    for key, value in values.items():
        put(document, site, key, value)
    if model:
        document.setdefault("simulate", {})["model"] = model
    return document


def _settings_in(document: Any) -> dict[str, Any]:
    return Site.model_validate(tomllib.loads(tomlkit.dumps(document))).model_dump()


def fitted_text(
    source: str, site: Site, values: Mapping[Key, float], model: str | None, folder: Path
) -> str:
    """To be saved in `folder`. `model` is the one to put under [simulate], if any."""
    plain = _edited(tomlkit.dumps(given(with_values(site, values))), site, {}, model)
    try:
        document = _edited(source, site, values, model)
        if _settings_in(document) != _settings_in(plain):
            document = plain
    except (TOMLKitError, ValueError, LookupError, TypeError):
        document = plain  # the site is no longer what its file says
    move_paths(document, site.folder, folder)
    return str(tomlkit.dumps(document))
