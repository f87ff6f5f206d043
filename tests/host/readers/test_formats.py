"""Each file format is read however it was saved, and `interrow convert` writes it as CSV."""

import csv
import re
import zipfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest

import interrow
from interrow import files as text_files
from interrow.readers import files, plain_table
from interrow.readers.files import read_sheet
from interrow.readers.formats import workbook
from tests.conftest import interrow as run_interrow
from tests.host.readers.test_tables import CLEAN, TOA5, load
from tests.host.store.test_store import Host
from tests.host.support.tables import site_with

EDDYPRO = """file_info,,,fluxes,air_properties,
filename,date,time,LE,air_temperature,ET
,[yyyy-mm-dd],[HH:MM],[W+1m-2],[K],[mm+1hour-1]
a.ghg,2026-07-13,23:30,0.5E+02,293.15,0.08
not_enough_data,2026-07-14,00:00,-9999.0,-9999.0,-9999.0
"""
ZENTRA = """z6-01234,Port1,Port2,Port2,Port2
# Records: 2,TEROS 12,ATMOS 41,ATMOS 41,ATMOS 41
Timestamps, m³/m³ Water Content, °C Air Temperature, Lightning Activity, RH Relative Humidity
07/13/2026 11:30:00 PM,0.25,20.5,0,0.5
07/14/2026 12:00:00 AM,#N/A,19,0,0.6
"""
HOBO = """"Plot Title: North"
"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)","Coupler Attached (LGR S/N: 1)"
1,07/13/26 11:30:00 PM,68.0
2,07/13/26 11:41:07 PM,,Logged
3,07/14/26 12:00:00 AM,50.0,
"""


def read(folder, text, encoding="utf-8"):
    (folder / "data.csv").write_text(text, encoding, newline="")
    return read_sheet(folder / "data.csv")


def saved_by_excel(text):
    """Return CSV text as Excel saves it in a country that uses decimal commas."""
    rows = list(csv.reader(text.splitlines()))
    width = max(map(len, rows))
    lines = (";".join([*row, *[""] * (width - len(row))]) for row in rows)
    return re.sub(r"(\d)\.(\d)", r"\1,\2", "\r\n".join(lines))


def write_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("how", ["as it is", "by Excel", "in a workbook"])
@pytest.mark.parametrize(
    ("text", "name", "column", "unit", "values"),
    [
        (TOA5, "TOA5", "TA_Avg", "Deg F", [68.9, np.nan, 66.65]),
        (EDDYPRO, "EddyPro", "LE", "W m-2", [50, np.nan]),
        (ZENTRA, "ZENTRA", "Port 1 Water Content", "m³/m³", [0.25, np.nan]),
        (HOBO, "HOBO", "Temp, °F (LGR S/N: 1, SEN S/N: 1)", "°F", [68, 50]),
    ],
    ids=["toa5", "eddypro", "zentra", "hobo"],
)
def test_each_format_is_recognised_however_it_was_saved(
    tmp_path, how, text, name, column, unit, values
):
    if how == "in a workbook":
        sheet = read_sheet(write_workbook(tmp_path, Data=csv.reader(text.splitlines())))
    else:
        sheet = read(tmp_path, saved_by_excel(text) if how == "by Excel" else text, "cp1252")
    assert (sheet.format, sheet.units[column]) == (name, unit)
    np.testing.assert_allclose(sheet.numbers(column), values)
    assert plain_table.from_sheet(sheet, None, None)["TIMESTAMP"].iloc[-1] == "2026-07-14 00:00:00"


def test_zentra_headings_may_lack_a_unit(tmp_path):
    units = read(tmp_path, ZENTRA).units
    assert units["Port 2 Lightning Activity"] == ""
    assert units["Port 2 Relative Humidity"] == "fraction"


def test_hobos_zone_reaches_the_table_and_its_events_are_counted(tmp_path):
    table = load(tmp_path, HOBO, 'columns = { TA = "Temp, °F (LGR S/N: 1, SEN S/N: 1)" }')
    assert table.loc["2026-07-13 23:00", "TA"] == pytest.approx(10)
    assert "line 4: left out 1 row with a logger's event" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("headings", "stamp", "offset"),
    [
        ("#,Date-Time (CDT),Ch: 1 - Temperature   (°C)", "1,07/13/2026 23:00:00", -5),
        ('"#","Date","Time, GMT+05:30","Temp, °C"', "1,07/13/26,11:00:00 PM", 5.5),
        ('"Date Time, GMT -06:00","Temp, (*C)"', "2026-07-13 23:00:00", -6),
        ('"Line#","Date","Temperature (S-THB 20001:20002-1), *C, N"', "1,07/13/26 23:00", None),
    ],
)
def test_each_hobo_program_gives_its_zone_and_units(tmp_path, headings, stamp, offset):
    sheet = read(tmp_path, f"{headings}\n{stamp},20\n")
    assert (sheet.utc_offset, sheet.units[sheet.cells.columns[-1]]) == (offset, "°C")
    assert plain_table.from_sheet(sheet, None, None)["TIMESTAMP"][0] == "2026-07-13 23:00:00"


def test_fluxnet_days_are_read_and_months_are_refused(tmp_path):
    days = "TIMESTAMP,TA_F,TA_F_QC,LE_F_MDS\n20260713,20,0.5,80\n20260714,21,1,-9999\n"
    assert load(tmp_path, days).loc["2026-07-14", "LE_F"] == 80
    with pytest.raises(interrow.InputError, match="each month or year"):
        read(tmp_path, days.replace("0713", "07").replace("0714", "08"))


@pytest.mark.parametrize(
    ("separator", "cells", "other", "values", "note"),
    [
        (";", ["1.234,5", "987,25"], "1", [1234.5, 987.25], None),
        (";", ["1 234,5", "\u22122"], "1", [1234.5, -2], None),
        (";", ["1'234.5", "n/a"], "1", [1234.5, np.nan], None),
        (";", ["1.234", "987"], "0,5", [1234, 987], "separate thousands"),
        (";", ["1.234", "987"], "1", [1.234, 987], "as a decimal point"),
        (";", ["1,234", "987"], "1", [1.234, 987], None),
        (";", ["1,5", "-9999.0"], "1", [1.5, np.nan], None),
        (",", ['"1,234.5"', "987.25"], "1", [1234.5, 987.25], None),
        (",", ['"1,234"', "987"], "0.5", [1234, 987], "separate thousands"),
        (",", ['"1,5"', '"2,125"'], "1", [1.5, 2.125], None),
        ("\t", ["1,234", "987"], "1", "thousands or decimals", None),
        (";", ["1,5", "2,5", "3.5", "1.234"], "1", "line 5", None),
    ],
)
def test_decimal_marks_are_told_from_thousands_separators(
    tmp_path, separator, cells, other, values, note
):
    rows = [["Date", "A", "B"], *(["2026-07-13", cell, other] for cell in cells)]
    sheet = read(tmp_path, "\n".join(map(separator.join, rows)))
    assert [note in message for message in sheet.notes] == ([True] if note else [])
    if isinstance(values, str):
        with pytest.raises(interrow.InputError, match=values):
            sheet.numbers("A")
    else:
        np.testing.assert_allclose(sheet.numbers("A"), values)


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman", "cp932", "gbk", "cp949"])
def test_a_degree_sign_is_read_in_any_code_page(tmp_path, encoding):
    assert read(tmp_path, TOA5.replace("Deg F", "°F"), encoding).units["TA_Avg"] == "°F"


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("", None),
        (",,", None),
        ("# a remark", None),
        ("TIMESTAMP,TA,RH", None),
        ("#2026-07-13 23:15,1,2", "marked as a comment"),
        ("Sensor cleaned,,", "line of text"),
        ("Subtotal,1,2", "row of totals"),
        (",Max,2", "row of totals"),
    ],
)
@pytest.mark.parametrize("position", [2, 4])
def test_other_lines_among_the_rows_are_left_out(tmp_path, line, note, position):
    lines = CLEAN.splitlines()
    sheet = read(tmp_path, "\n".join([*lines[:position], line, *lines[position:]]))
    assert list(sheet.cells["RH"]) == [50, 55, 60]
    matches = [note in message and f"line {position + 1}" in message for message in sheet.notes]
    assert matches == ([True] if note else [])


@pytest.mark.parametrize(
    "text",
    [
        "# " + CLEAN,
        "Station,North,Field\nLatitude,35.2\n" + CLEAN,
        "When,Air,Air\n" + CLEAN,
        CLEAN.replace("TA,RH", '"TA\n(°C)",RH'),
        CLEAN.replace("RH", "RH\n,degC,%\n,Avg,Smp"),
        CLEAN.replace("TIMESTAMP", ""),
        CLEAN.replace("\n2", "\nMean Creek,2").replace("TIMESTAMP", "Site,TIMESTAMP"),
        CLEAN.replace("\n", ",\n").replace("RH,", "RH"),
        CLEAN + "\0" * 500,
    ],
    ids=range(9),
)
def test_the_header_is_found_among_titles_and_margins(tmp_path, text):
    sheet = read(tmp_path, text)
    assert (list(sheet.cells["RH"]), sheet.notes) == ([50, 55, 60], [])
    assert sheet.cells.iloc[0, -3] == "2026-07-13 23:00"


def test_joined_downloads_are_read_unless_their_columns_change(tmp_path):
    assert len(read(tmp_path, TOA5 + TOA5.replace("5678", "5679")).cells) == 6
    with pytest.raises(interrow.InputError, match=r"line 9: .* split the file"):
        read(tmp_path, TOA5 + TOA5.replace("RH", "WS"))


def test_lines_keep_their_numbers_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(text_files, "_BLOCK_BYTES", 7)
    sheet = read(tmp_path, ("é\n" + CLEAN).replace("\n", "\r\r\n"))
    assert sheet.cells["RH"].to_dict() == {3: 50, 4: 55, 5: 60}


def test_a_workbook_gives_its_first_time_series_or_the_named_sheet(tmp_path):
    north = [[], [None, "North field"], [None, "Timestamp", "TA"], [None, None, "degF"]]
    north += [[None, datetime(2026, 7, 13, 23, 29, 59, 997000), 68], [None, date(2026, 7, 14), 50]]
    south = [["Date", "Time", "TA"], *([date(2026, 7, 13), time(n), n] for n in (1, 2))]
    path = write_workbook(
        tmp_path, Notes=[["Key", "Value"], ["Height", 2]], Blank=[], North=north, South=south
    )
    sheet = read_sheet(path)
    assert sheet.cells["Timestamp"].to_dict() == {
        5: "2026-07-13 23:30:00",
        6: "2026-07-14 00:00:00",
    }
    assert sheet.units["TA"] == "degF"
    assert 'read the sheet "North", and not "Notes", "South"' in sheet.notes[0]
    table = interrow.load_table(site_with(tmp_path, '[[input]]\nsheet = "south"'), [path])
    assert table.loc["2026-07-13 02:00", "TA"] == 2
    with pytest.raises(interrow.InputError, match='Did you mean "South"'):
        read_sheet(path, sheet="Suoth")


def test_a_workbook_may_mix_numbers_with_numerals_in_text(tmp_path):
    rows = [["Date", "A", "B", "C", "D"], ["2026-07-13", "0,5", "1,5", "1.234", 1.234]]
    assert list(read_sheet(write_workbook(tmp_path, Data=rows)).cells.iloc[0, 1:]) == [
        0.5,
        1.5,
        1234,
        1.234,
    ]


def test_an_oversized_or_damaged_file_is_refused(tmp_path, monkeypatch):
    def refusal(path):
        with pytest.raises(interrow.InputError) as caught:
            read_sheet(path)
        return str(caught.value)

    path = write_workbook(tmp_path, Data=[["Date", "TA"], ["2026-07-13", 1]])
    original = path.read_bytes()
    stray = openpyxl.load_workbook(path)
    stray.active["XFD1048576"] = 1
    stray.save(path)
    assert "20,000,000 cells" in refusal(path)
    path.write_bytes(original[:-100])
    assert "damaged" in refusal(path)
    path.write_bytes(original)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2_000_000)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    assert "unpacks to over" in refusal(path)
    path.write_text("1," * 600_000)
    assert "1,000,000 characters" in refusal(path)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 1_000_000)
    assert "limit of 1 MB" in refusal(path)


def test_convert_writes_plain_csv_and_protects_its_input(tmp_path):
    (tmp_path / "a.dat").write_text(
        "When;T;T;Note\n03/04/25 1:00;1,5;-9999;=1+1\n03/04/25 2:00;2;7999;\n"
    )
    call = ["convert", "a.dat", "--time", "when", "-o", "a.csv"]
    unclear = run_interrow(*call, cwd=tmp_path)
    assert (unclear.returncode, "--time-format" in unclear.stderr) == (1, True)
    assert run_interrow(*call, "--time-format", "%d/%m/%y %H:%M", cwd=tmp_path).returncode == 0
    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "TIMESTAMP,When,T,T.2,Note",
        "2025-04-03 01:00:00,03/04/25 1:00,1.5,,'=1+1",
        "2025-04-03 02:00:00,03/04/25 2:00,2,7999,",
    ]
    assert "is an input" in run_interrow("convert", "a.csv", "-o", "a.csv", cwd=tmp_path).stderr


def test_convert_keeps_parts_of_a_second(tmp_path):
    sheet = read(tmp_path, "TIMESTAMP,U\n2026-07-13 23:00:00,1\n2026-07-13 23:00:00.05,2\n")
    assert plain_table.from_sheet(sheet, None, None)["TIMESTAMP"][1] == "2026-07-13 23:00:00.05"


def test_a_converted_store_reads_as_the_store_does(tmp_path):
    Host(store := tmp_path / "store.sqlite").send([1, 2, 3])
    assert run_interrow("convert", store, "-o", "a.csv", cwd=tmp_path).returncode == 0
    tables = [
        interrow.load_table(site_with(tmp_path), [path]) for path in (store, tmp_path / "a.csv")
    ]
    assert tables[0]["TA"].to_dict() == tables[1]["TA"].to_dict()


@pytest.mark.parametrize(
    ("name", "shape", "last"),
    [
        ("formats/ameriflux.csv", (27, 51), "2011-01-01 20:30"),
        ("formats/eddypro.csv", (96, 122), "2024-03-31 01:00"),
        ("formats/fluxnet2015.csv", (96, 267), "2005-01-03 00:00"),
        ("formats/hobo.csv", (98, 9), "2024-07-22 21:30"),
        ("formats/toa5.dat", (96, 96), "2022-06-29 18:49"),
        ("formats/usgs.xlsx", (17520, 6), "2010-09-30 23:30"),
        ("formats/zentra.csv", (97, 21), "2020-02-28 19:00"),
        ("utah-cropland/US-UTD_profile_2.dat", (463, 57), "2025-04-26 23:30"),
        ("utah-cropland/US-UTE_2024.csv", (3264, 62), "2024-09-01 00:00"),
    ],
)
def test_real_files_are_read_in_full(data, name, shape, last):
    sheet = read_sheet(data / name)
    assert (sheet.cells.shape, sheet.notes) == (shape, [])
    assert plain_table.from_sheet(sheet, None, None)["TIMESTAMP"].iloc[-1] == f"{last}:00"
