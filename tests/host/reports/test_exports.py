"""CSV files are safe and exact, and the AmeriFlux and Parquet exports hold the same data."""

import csv
import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import interrow
from interrow.errors import InputError
from interrow.reports.tables import write_table
from tests import conftest
from tests.host.support.tables import CANOPY, as_csv, site_with, weather


def exported(folder, table, export="ameriflux"):
    site = site_with(folder, 'name = "=North, 1"\n' + CANOPY)
    interrow.run(table, site).write(folder / "out", export=export)
    return site, folder / "out"


def ameriflux_table(folder, table):
    return pd.read_csv(exported(folder, table)[1] / "ameriflux.csv", skiprows=2)


def test_no_cell_or_heading_can_run_as_a_formula(tmp_path):
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tx", "\rx", " =1", '=A("b",\n1)']
    safe = ["-5", "-1.5e3", "a-b", "é;=1"]
    write_table(pd.DataFrame({"=h": [*risky, *safe, "\0=1"], "n": -0.5}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        heading, *rows = csv.reader(file)
    assert heading == ["'=h", "n"]
    assert rows == [[cell, "-0.5"] for cell in (*(f"'{text}" for text in risky), *safe, "'=1")]


def test_numbers_are_written_as_printf_would(tmp_path):
    random, powers = np.random.default_rng(0), 10.0 ** np.arange(-9, 10)
    drawn = random.normal(size=9000) * random.choice(powers, 9000)
    values = np.concatenate([drawn, drawn.round(2), powers, np.nextafter(powers, 0), [-1e-300]])
    table = pd.DataFrame({"a": [*values, np.nan, -np.inf]})
    write_table(table, tmp_path / "a.csv", missing="-9999")
    expected = ["a", *(f"{value + 0.0:.8g}" for value in values), "-9999", "-9999"]
    assert (tmp_path / "a.csv").read_text().splitlines() == expected


def test_ameriflux_is_continuous_lacks_what_was_rejected_and_reads_back(tmp_path):
    table = weather(days=3).rename(columns={"TA": "TA_1_1_1"}).assign(BATTERY=12.5)
    table.loc[table.index[10], "RH"] = 400
    table.loc[table.index[30], "TA_1_1_1"] += 20
    site, out = exported(tmp_path, table.drop(table.index[60]))
    lines = (out / "ameriflux.csv").read_text().splitlines()
    assert lines[0] == "# Site: North 1"
    assert lines[2].startswith("TIMESTAMP_START,TIMESTAMP_END,TA_1_1_1,RH,WS,SW_IN,T_CANOPY,")
    assert set(lines[2].split(",")[7:]) == {"TA_F_1_1_1", "RH_F"}
    assert lines[50].startswith("202607012330,202607020000,")
    assert set(lines[63].split(",")[2:]) == {"-9999"}
    assert "BATTERY" in json.loads((out / "run.json").read_text())["warnings"][-1]

    expected = table.drop(columns="BATTERY")
    expected.iloc[60, 1:] = expected.iloc[10, 2] = expected.iloc[30, 1] = np.nan
    read = interrow.load_table(site, [out / "ameriflux.csv"]).reindex(table.index)
    names = expected.columns[1:]
    pd.testing.assert_frame_equal(read[names], expected[names], check_freq=False)


@pytest.mark.parametrize(("minutes", "rows"), [(10, 3), (20, 3), (60, 1)])
def test_ameriflux_aggregates_shorter_intervals(tmp_path, minutes, rows):
    table = weather(minutes=minutes).assign(P=0.1)
    table["WD"] = np.resize([350.0, 10, 30], len(table))
    base = ameriflux_table(tmp_path, table.drop(table.index[4]))
    assert len(base) == len(table) / rows
    assert base["TA"][0] == pytest.approx(table["TA"][:rows].mean())
    assert base["P"][0] == pytest.approx(0.1 * rows)
    assert base["WD"][0] == pytest.approx(10 if rows == 3 else 350)
    assert base["P"][4 // rows] == -9999


def test_ameriflux_keeps_humidity_that_it_has_no_name_for(tmp_path):
    table = weather().drop(columns="RH")
    assert ameriflux_table(tmp_path, table.assign(T_DP=table["TA"]))[
        "RH"
    ].to_numpy() == pytest.approx(100)


def test_a_refused_export_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="half-hours or hours"):
        exported(tmp_path, weather(minutes=120))
    with pytest.raises(InputError, match='Did you mean "parquet"'):
        exported(tmp_path, weather(), ["parket"])
    assert not (tmp_path / "out").exists()


def test_parquet_has_the_same_tables_with_types_and_units(tmp_path):
    (tmp_path / "data.csv").write_text(as_csv(weather()))
    site_with(tmp_path, CANOPY)
    command = ("run", "site.toml", "data.csv", "-o", "out")
    done = conftest.interrow(*command, "--export", "ameriflux", "--export", "parquet", cwd=tmp_path)
    assert "out/ameriflux.csv" in done.stdout, done.stderr
    for name in ("daily", "intervals"):
        typed = pq.read_table(tmp_path / f"out/{name}.parquet")
        text = pd.read_csv(tmp_path / f"out/{name}.csv")
        assert typed.column_names == list(text)
        assert typed["ETO"].to_numpy() == pytest.approx(text["ETO"])
    types = [str(typed[column].type) for column in ("TIMESTAMP_END", "TA", "TA_QC")]
    assert types == ["timestamp[us]", "double", "int32"]
    assert typed.schema.field("LE_SOIL_TSEB_PM").metadata == {b"unit": b"W/m2"}
    units = json.loads(typed.schema.metadata[b"units"])
    assert all(
        column.startswith(("TIME", "FLAG")) or column.endswith("_QC")
        for column in {*text} - {*units}
    )
    assert "ameriflux.csv is not from this run" in conftest.interrow(*command, cwd=tmp_path).stderr
