"""Tests that the site files and stores of earlier releases still load in full."""

import shutil
import tomllib

import pandas as pd
import pytest

import interrow
from interrow.store.database import Store
from tests.conftest import ROOT

RELEASED = ROOT / "tests/released"


def flatten(value, path=()):
    """Return the plain values in nested dictionaries and lists, by their path of keys."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {
        key: leaf for name, child in items for key, leaf in flatten(child, (*path, name)).items()
    }


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("sites-*/*.toml")), ids=lambda path: path.stem
)
def test_a_released_site_file_keeps_every_setting(path):
    loaded = flatten(interrow.load_site(path).model_dump(by_alias=True))
    for key, value in flatten(tomllib.loads(path.read_text())).items():
        # A short form, such as one name for a list of them, is loaded as the long one.
        assert value in [setting for name, setting in loaded.items() if name[: len(key)] == key], (
            key
        )


@pytest.mark.parametrize("is_served", [False, True], ids=["as it is", "once a host has it"])
def test_a_store_of_format_2_gives_every_reading(tmp_path, is_served):
    store = shutil.copy(RELEASED / "store-2.sqlite", tmp_path)
    if is_served:
        Store(tmp_path / "store-2.sqlite").close()
    site = interrow.load_site(RELEASED / "sites-1/demo.toml")
    table = interrow.load_table(site, [store])
    expected = pd.read_csv(RELEASED / "store-2.csv", index_col=0, parse_dates=[0, 1])
    pd.testing.assert_frame_equal(
        table[expected.columns],
        expected,
        check_dtype=False,
        check_index_type=False,
        check_freq=False,
    )
    assert interrow.run(table, site).daily["ET_TSEB_PM"].notna().any()
