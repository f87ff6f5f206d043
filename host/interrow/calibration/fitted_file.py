"""The user's site file, comments and all, with fitted values in it."""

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
    """The text of its file, which may have gone since it was loaded."""
    try:
        return read_text(site.folder / site.path.name, MAX_SITE_FILE_BYTES)
    except ValueError:
        return ""


def _edited(text: str, site: Site, values: Mapping[SettingKey, float], model: str | None) -> Any:
    document: Any = tomlkit.parse(text)
    for key, value in values.items():
        set_setting(document, site, key, value)
    if model:
        document.setdefault("simulate", {})["model"] = model
    return document


def _settings_in(document: Any) -> dict[str, Any]:
    return Site.model_validate(tomllib.loads(tomlkit.dumps(document))).model_dump()


def render_fitted_site(
    source: str, site: Site, values: Mapping[SettingKey, float], model: str | None, folder: Path
) -> str:
    """To be saved in `folder`. `model` is the one to put under [simulate], if any."""
    plain = _edited(
        tomlkit.dumps(dump_explicit_settings(with_settings(site, values))), site, {}, model
    )
    try:
        document = _edited(source, site, values, model)
        if _settings_in(document) != _settings_in(plain):
            document = plain
    except (TOMLKitError, ValueError, LookupError, TypeError):
        document = plain  # the site is no longer what its file says
    rebase_paths(document, site.folder, folder)
    return str(tomlkit.dumps(document))
