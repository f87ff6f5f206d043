"""`interrow init` drafts a site file that reads the data correctly and says what is missing."""

import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

import interrow
from interrow.cli import app
from tests.host.support.tables import as_csv, weather

PLACE = "--latitude 35.19 --longitude -102.1 --elevation 1170 --utc-offset -6"
UTD = "--latitude 38.1038 --longitude -109.5952 --elevation 1580 --utc-offset -7"


def run_command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def init(folder, *arguments, place=PLACE):
    """Run `interrow init`, and return its output and the site file's text."""
    output = run_command("init", *arguments, *place.split(), "-o", folder / "site.toml")
    return output, (folder / "site.toml").read_text("utf-8")


def save_csv(folder, table, name="data.csv"):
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
def test_usual_names_and_units_are_mapped_to_the_standard_ones(tmp_path, names):
    table = weather()
    logged = table.assign(
        TA=table.TA * 1.8 + 32,
        WS=table.WS / 0.44704,
        SW_IN=table.SW_IN / 1000,
        T_CANOPY=table.T_CANOPY * 1.8 + 32,
    )
    logged = logged.set_axis(["TIMESTAMP_START", *names], axis="columns")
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
    output, text = init(
        tmp_path, save_csv(tmp_path, logged.assign(**decoys)), "--lai", 2, "--canopy-height", 0.7
    )
    loaded = interrow.load_table(interrow.load_site(tmp_path / "site.toml"))
    np.testing.assert_allclose(loaded[table.columns[1:]], table[table.columns[1:]], atol=1e-6)
    assert all(decoy in text and f'"{decoy}"' not in text for decoy in decoys)
    assert "# guess" in text
    assert "Can run: Reference ET; Crop water stress index; Two-source" in output


def test_no_position_is_invented_and_missing_settings_are_listed(tmp_path):
    output, text = init(tmp_path, save_csv(tmp_path, weather()), place="")
    assert tomllib.loads(text)["site"] == {}
    for message in (output, text):
        assert "under [site]: latitude, longitude, elevation, utc_offset" in message
        assert "Not yet: Crop water stress index" in message
    with pytest.raises(interrow.InputError, match="latitude"):
        interrow.load_site(tmp_path / "site.toml")


def test_a_header_gives_the_place(tmp_path):
    header = (
        "# Station: Bushland\n# Latitude: 35.19 N\n# Longitude: 102.1 W\n# Elevation: 1000 ft\n"
    )
    (tmp_path / "a.csv").write_text(header + as_csv(weather()))
    station = tomllib.loads(init(tmp_path, tmp_path / "a.csv", place="")[1])["site"]
    assert station == {
        "name": "Bushland",
        "latitude": 35.19,
        "longitude": -102.1,
        "elevation": 304.8,
    }


def test_files_are_grouped_by_layout_and_odd_text_is_escaped(tmp_path):
    odd, name = "Rain \\ ] # it's", 'x"\n[pivot]\x7f'
    files = [
        save_csv(tmp_path, weather(), "a [1].csv"),
        save_csv(tmp_path, weather(first="2026-07-03").assign(**{odd: 0.0}), "b.csv"),
        save_csv(tmp_path, weather(minutes=10)[["TIMESTAMP_START", "TA"]], "c.csv"),
    ]
    drafted = tomllib.loads(init(tmp_path / "new", *files, "--name", name)[1])
    assert drafted["site"]["name"] == name
    assert drafted["input"] == [
        {"files": ["../a [1].csv", "../b.csv"], "columns": {"P": odd}},
        {"files": ["../c.csv"], "columns": {"TA_2": "TA"}},
    ]


def test_nothing_is_overwritten_unasked(tmp_path):
    file = save_csv(tmp_path, weather())
    (tmp_path / "site.toml").write_text("mine")
    with pytest.raises(interrow.InputError, match="--force"):
        init(tmp_path, file)
    with pytest.raises(interrow.InputError, match="one of the data files"):
        run_command("init", file, "-o", file, "--force")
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
        *((f"utah-cropland/US-UTD_{suffix}", UTD) for suffix in ("f*", "*1.dat", "*2.dat", "*")),
    ],
)
def test_real_files_reach_a_report(tmp_path, data, pattern, place):
    init(tmp_path, data / pattern, place=place)
    run_command("run", tmp_path / "site.toml", "-o", tmp_path / "out")
    assert (tmp_path / "out" / "report.html").exists()
