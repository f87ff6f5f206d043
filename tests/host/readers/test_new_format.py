"""A text format that is added as one module and one list entry works in every command."""

import sys
import tomllib

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import interrow
from interrow.cli import app
from interrow.readers import formats
from interrow.readers.files import read_sheet
from tests.host.support.tables import site_with

READER = '''"""Acme weather stations: a title, then lines of names and units, then the rows."""

from interrow.readers.formats.delimited import read_header
from interrow.readers.lines import Lines
from interrow.readers.rows import read_rows
from interrow.readers.sheet import Sheet
from interrow.site.inputs import Time


def read(lines: Lines) -> Sheet | None:
    """Read an Acme file, or return None if the file is in another format."""
    names_line = lines.find(r"Acme time\\b")
    if names_line is None:
        return None
    sheet = read_rows(lines, read_header(lines, names_line), "Acme")
    sheet.time = Time(column="Acme time")
    sheet.time_format = "%d/%m/%Y %H:%M"
    return sheet
'''
SAMPLE = """Acme WS-100 weather station
Acme time,TA,RH,WS,SW_IN
,degF,%,m/s,W/m2
01/07/2026 12:00,86,40,3.1,905
01/07/2026 13:00,87.8,38,3.4,930
01/07/2026 14:00,89.6,35,3.2,890
"""
TIMES = list(pd.date_range("2026-07-01 12:00", periods=3, freq="h"))
PLACE = "--latitude 35.19 --longitude -102.1 --elevation 1170 --utc-offset -6"


@pytest.fixture(autouse=True)
def acme_format(tmp_path, monkeypatch):
    """Add the module to the package and to the list, and work beside the sample file."""
    (tmp_path / "acme.py").write_text(READER)
    (tmp_path / "acme.txt").write_text(SAMPLE)
    monkeypatch.setattr(formats, "__path__", [str(tmp_path), *formats.__path__])
    monkeypatch.setattr(formats, "TEXT_FORMATS", [*formats.TEXT_FORMATS, "acme"])
    monkeypatch.chdir(tmp_path)
    yield
    sys.modules.pop(f"{formats.__name__}.acme", None)
    vars(formats).pop("acme", None)


def run_command(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_convert_uses_the_formats_time_column(tmp_path):
    run_command("convert acme.txt -o acme.csv")
    assert (tmp_path / "acme.csv").read_text().splitlines()[:2] == [
        "TIMESTAMP,Acme time,TA,RH,WS,SW_IN",
        "2026-07-01 12:00:00,01/07/2026 12:00,86,40,3.1,905",
    ]


def test_init_and_run_need_no_time_setting(tmp_path):
    assert "Can run: Reference ET" in run_command(f"init acme.txt {PLACE}")
    (drafted,) = tomllib.loads((tmp_path / "site.toml").read_text())["input"]
    assert drafted == {"files": ["acme.txt"], "columns": {}}
    run_command("run site.toml -o results")
    intervals = pd.read_csv("results/intervals.csv", parse_dates=["TIMESTAMP_END"])
    assert list(intervals["TIMESTAMP_END"]) == TIMES
    assert list(intervals["TA"]) == pytest.approx([30, 31, 32])


def test_the_site_files_time_format_overrides_the_formats(tmp_path):
    site = site_with(tmp_path, '[[input]]\nfiles = ["acme.txt"]\ntime_format = "%m/%d/%Y %H:%M"')
    assert interrow.load_table(site).index[0] == pd.Timestamp("2026-01-07 12:00")


def test_a_time_column_named_like_a_variable_is_not_read_as_one(tmp_path):
    time = 'Time(column="Acme time", hour="H")'
    reader = READER.replace('Time(column="Acme time")', time).replace(" %H:%M", "")
    (tmp_path / "acme.py").write_text(reader)
    (tmp_path / "acme.txt").write_text("Acme time,H,TA\n01/07/2026,12,30\n01/07/2026,13,31\n")
    table = interrow.load_table(site_with(tmp_path), "acme.txt")
    assert (list(table.index), list(table.columns)) == (TIMES[:2], ["TIMESTAMP_START", "TA"])


def test_the_format_is_found_among_the_sheets_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Plot", "Area"], *([number, 2.5] for number in range(40))]:
        book.active.append(row)
    weather = book.create_sheet("Weather")
    for line in SAMPLE.splitlines():
        weather.append(line.split(","))
    book.save("acme.xlsx")
    assert read_sheet(tmp_path / "acme.xlsx").format == "Acme"
