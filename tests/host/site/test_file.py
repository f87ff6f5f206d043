"""A site file is loaded however it was saved, and each mistake in it is named."""

import pytest

import interrow
from tests.host.support.tables import STATION, site_with

PIT = '[[soil.pits]]\nname = "1"\nplate = "G_PLATE"\n'
LAYER = '{ bottom = 0.04, temperature = "TS", water = "SWC" }'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind_hieght = 2", 'site has an unknown key "wind_hieght". Did you mean "wind_height"?'),
        ("[canopi]", 'unknown key "canopi". Did you mean "canopy"?'),
        ('wind_height = "2"', "site.wind_height is '2', but it should be a number"),
        ("wind_height = nan", "site.wind_height is nan"),
        ("wind_height = true", "site.wind_height is True"),
        ("wind_height = \n", "not valid TOML: Invalid value (at line 7"),
        ('id = "a/#"', "site.id must be 1 to 32 letters"),
        ('[input]\nfiles = ["a"]', "Write its heading as [[input]]"),
        ('[[input]]\nclock = "America/Chicgo"', 'Did you mean "America/Chicago"?'),
        ('[[input]]\ntime = { year = 2020, hour = "h" }', "input[0].time needs year with day_of"),
        ('[[input]]\ncolumns = { TA = { from = "T", unit = "mph" } }', "Use one of: degC, K, degF"),
        ('[[input]]\ncolumns = { SWIN = "sun" }', 'Did you mean "SW_IN"?'),
        ('[canopy]\nplanted = "2026-05-01"', "canopy.planted must be a date without quotes"),
        ('[canopy]\ncrop = "corn"', "canopy.crop is 'corn', but it should be 'cotton', 'maize'"),
        ("[canopy]\nwidth = 0.4", "needs row_spacing"),
        (f"{PIT}layers = [{LAYER}]", "soil has pits, so it needs bulk_density"),
        (f"[soil]\nbulk_density = 1.3\n{PIT}layers = [{LAYER}, {LAYER}]", "in rising order"),
        ("[soil]\nbulk_density = 1350", "soil.bulk_density is 1350"),
        ('[mqtt]\nbroker = "mqtt://me:secret@farm"', "must not hold a user name or password"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(interrow.InputError) as caught:
        site_with(tmp_path, text)
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(tmp_path / "site.toml"))
    assert "secret" not in str(caught.value)


def test_a_missing_key_and_a_newer_format_are_refused(tmp_path):
    with pytest.raises(interrow.InputError, match=r"site\.elevation is missing"):
        site_with(tmp_path, station=STATION.replace("elevation = 1170", ""))
    with pytest.raises(interrow.InputError, match="Upgrade interrow"):
        site_with(tmp_path, station="format = 2" + STATION)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_a_windows_editor_loads(tmp_path, encoding):
    (tmp_path / "site.toml").write_text(STATION + 'name = "Pré"\n', encoding, newline="\r\n")
    assert interrow.load_site(tmp_path / "site.toml").site.name == "Pré"


def test_every_shared_site_file_loads_and_runs(data):
    paths = sorted(data.glob("*/*.toml"))
    assert len(paths) >= 7
    for path in paths:
        site = interrow.load_site(path)
        assert len(interrow.run(interrow.load_table(site), site).intervals) >= 48
