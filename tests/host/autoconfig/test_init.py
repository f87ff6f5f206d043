import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

import interrow
from interrow.cli import app
from tests.host.support.tables import as_csv, weather

PLACE = "--latitude 35.19 --longitude -102.1 --elevation 1170 --utc-offset -6"
UTD = "--latitude 38.1038 --longitude -109.5952 --elevation 1580 --utc-offset -7"


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def init(folder, *arguments, place=PLACE):
    said = call("init", *arguments, *place.split(), "-o", folder / "site.toml")
    return said, (folder / "site.toml").read_text("utf-8")


def saved(folder, table, name="data.csv"):
    (folder / name).write_text(as_csv(table), "utf-8")
    return folder / name


@pytest.mark.parametrize(
    "names",
    [
        ["AirTF_Avg", "RH", "WS_mph_S_WVT", "SlrkW_Avg", "TargTempF_Avg"],
        [
            "Air temperature (°F)",
            "Relative humidity (%)",
            "Wind speed (mph)",
            "Solar radiation (kW/m²)",
            "Canopy temp (°F)",
        ],
        ["temp", "humidity", "wind_mph", "solar", "irt"],
    ],
)
def test_habits_and_units_give_the_table_back(tmp_path, names):
    table = weather()
    theirs = table.assign(
        TA=table.TA * 1.8 + 32,
        WS=table.WS / 0.44704,
        SW_IN=table.SW_IN / 1000,
        T_CANOPY=table.T_CANOPY * 1.8 + 32,
    )
    theirs = theirs.set_axis(["TIMESTAMP_START", *names], axis="columns")
    decoys = dict.fromkeys(
        [
            "PTemp_C_Avg",
            "AirTC_Std",
            "AirTC_Max",
            "RH_status",
            "Rain_count",
            "WindDir_SD1_WVT",
            "WS_WVc(2)",
            "SBTemp_Avg",
        ],
        20,
    )
    said, text = init(
        tmp_path, saved(tmp_path, theirs.assign(**decoys)), "--lai", 2, "--canopy-height", 0.7
    )
    read = interrow.load_table(interrow.load_site(tmp_path / "site.toml"))
    np.testing.assert_allclose(read[table.columns[1:]], table[table.columns[1:]], atol=1e-6)
    assert all(it in text and f'"{it}"' not in text for it in decoys)
    assert "# guess" in text
    assert "Can run: Reference ET; Crop water stress index; Two-source" in said


def test_no_place_is_invented_and_needs_are_told(tmp_path):
    said, text = init(tmp_path, saved(tmp_path, weather()), place="")
    assert tomllib.loads(text)["site"] == {}
    for told in (said, text):
        assert "under [site]: latitude, longitude, elevation, utc_offset" in told
        assert "Not yet: Crop water stress index" in told
    with pytest.raises(interrow.InputError, match="latitude"):
        interrow.load_site(tmp_path / "site.toml")


def test_a_header_gives_the_place(tmp_path):
    top = "# Station: Bushland\n# Latitude: 35.19 N\n# Longitude: 102.1 W\n# Elevation: 1000 ft\n"
    (tmp_path / "a.csv").write_text(top + as_csv(weather()))
    station = tomllib.loads(init(tmp_path, tmp_path / "a.csv", place="")[1])["site"]
    assert station == {
        "name": "Bushland",
        "latitude": 35.19,
        "longitude": -102.1,
        "elevation": 304.8,
    }


def test_layouts_and_text_that_stays_text(tmp_path):
    odd, name = "Rain \\ ] # it's", 'x"\n[pivot]\x7f'
    files = [
        saved(tmp_path, weather(), "a [1].csv"),
        saved(tmp_path, weather(first="2026-07-03").assign(**{odd: 0.0}), "b.csv"),
        saved(tmp_path, weather(minutes=10)[["TIMESTAMP_START", "TA"]], "c.csv"),
    ]
    drafted = tomllib.loads(init(tmp_path / "new", *files, "--name", name)[1])
    assert drafted["site"]["name"] == name
    assert drafted["input"] == [
        {"files": ["../a [1].csv", "../b.csv"], "columns": {"P": odd}},
        {"files": ["../c.csv"], "columns": {"TA_2": "TA"}},
    ]


def test_nothing_is_overwritten_unasked(tmp_path):
    file = saved(tmp_path, weather())
    (tmp_path / "site.toml").write_text("mine")
    with pytest.raises(interrow.InputError, match="--force"):
        init(tmp_path, file)
    with pytest.raises(interrow.InputError, match="one of the data files"):
        call("init", file, "-o", file, "--force")
    with pytest.raises(interrow.InputError, match="latitude given should be less"):
        init(tmp_path, file, "--force", place="--latitude 135")
    assert (tmp_path / "site.toml").read_text() == "mine"
    assert "[site]" in init(tmp_path, file, "--force")[1]


@pytest.mark.parametrize(
    ("pattern", "place"),
    [
        ("formats/toa5.dat", "--latitude 47.29 --longitude 7.73 --elevation 452 --utc-offset 1"),
        (
            "utah-cropland/US-UTE*",
            "--latitude 37.7353 --longitude -111.5708 --elevation 1729 --utc-offset -7",
        ),
        *((f"utah-cropland/US-UTD_{it}", UTD) for it in ("f*", "*1.dat", "*2.dat", "*")),
    ],
)
def test_real_files_reach_a_report(tmp_path, data, pattern, place):
    init(tmp_path, data / pattern, place=place)
    call("run", tmp_path / "site.toml", "-o", tmp_path / "out")
    assert (tmp_path / "out" / "report.html").exists()
