"""A copy of the user's site file that holds the fitted values and keeps the comments."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from interrow.files import read_text
from interrow.site.file import MAX_SITE_FILE_BYTES, Site
from interrow.site.keys import SettingKey, dump_explicit_settings, set_setting, with_settings
from interrow.site.section import rebase_paths


def read_site_text(site: Site) -> str:
    """Return the text of the site's file, or an empty text if it can no longer be read."""
    try:
        return read_text(site.folder / site.path.name, MAX_SITE_FILE_BYTES)
    except ValueError:
        return ""


def _edit_document(
    text: str, site: Site, values: Mapping[SettingKey, float], model: str | None
) -> Any:
    document: Any = tomlkit.parse(text)
    for key, value in values.items():
        set_setting(document, site, key, value)
    if model:
        document.setdefault("simulate", {})["model"] = model
    return document


def _parse_settings(document: Any) -> dict[str, Any]:
    return Site.model_validate(tomllib.loads(tomlkit.dumps(document))).model_dump()


def render_fitted_site(
    source: str, site: Site, values: Mapping[SettingKey, float], model: str | None, folder: Path
) -> str:
    """Return the site file `source` with `values` set, and its paths made to work from `folder`.

    `model`, if given, is put under [simulate].
    """
    generated = _edit_document(
        tomlkit.dumps(dump_explicit_settings(with_settings(site, values))), site, {}, model
    )
    try:
        document = _edit_document(source, site, values, model)
        if _parse_settings(document) != _parse_settings(generated):
            document = generated
    except (TOMLKitError, ValueError, LookupError, TypeError):
        document = generated  # The site has changed since its file was read.
    rebase_paths(document, site.folder, folder)
    return str(tomlkit.dumps(document))
