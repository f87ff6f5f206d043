"""Campbell's binary tables are read correctly, both made-up ones and real ones."""

import struct

import numpy as np
import pandas as pd
import pytest
from camp2ascii import camp2ascii
from hypothesis import given
from hypothesis import strategies as st

import interrow
from interrow.readers.files import read_sheet
from tests.host.support.tables import site_with

NOON = int((pd.Timestamp("2026-07-01 12:00") - pd.Timestamp("1990-01-01")).total_seconds())
STAMP, EMPTY, MINOR = 0x53B4, 0x4000, 0x8000
STATION = ["Plot1", "CR1000X", "1", "CR1000X.Std.07.02", "CPU:a.CR1X", "2"]


def header(*lines):
    return "".join(",".join(f'"{cell}"' for cell in line) + "\r\n" for line in lines).encode()


def tob1(field_type, *values, nanoseconds=0):
    """Return a TOB1 file with one half-hourly record for each packed value of TA."""
    header_bytes = header(
        ["TOB1", *STATION, "Min30"],
        ["SECONDS", "NANOSECONDS", "RECORD", "TA"],
        ["SECONDS", "NANOSECONDS", "RN", "degF"],
        ["", "", "", "Avg"],
        ["ULONG", "ULONG", "ULONG", field_type],
    )
    rows = (
        struct.pack("<3I", NOON + 1800 * n, nanoseconds, n) + value
        for n, value in enumerate(values)
    )
    return header_bytes + b"".join(rows)


def tob3(*frames, interval="30 MIN"):
    """Return a TOB3 file of these frames, each of which has room for 12 records."""
    return header(
        ["TOB3", *STATION, "2026-07-01 00:00:00"],
        ["Min30", interval, 64, 1000, STAMP, "Sec100Usec", 0, 0, 0],
        *(["TA"], ["degC"], ["Avg"], ["IEEE4B"]),
    ) + b"".join(frames)


def frame(first, count=12, flags=0, stamp=STAMP, ticks=0):
    """Return a TOB3 frame in which each record's value is its number."""
    body = struct.pack("<3I", NOON + 1800 * first, ticks, first)
    body += struct.pack(f">{count}f", *range(first, first + count))
    return body + struct.pack("<2H", flags | (len(body) + 4 if flags & MINOR else 0), stamp)


def read(folder, content):
    (folder / "table.dat").write_bytes(content)
    return read_sheet(folder / "table.dat")


@pytest.mark.parametrize(
    ("field_type", "packed", "value"),
    [
        ("FP2", "456B", 13.87),
        ("FP2", "E001", -0.001),
        ("FP2", "1F3F", 7999),
        ("FP2", "9FFE", np.nan),
        ("FP2", "1FFF", np.inf),
        ("FP2", "9FFF", -np.inf),
        ("FP4", "C1C00000", -1.5),
        ("IEEE4", "85EB5D41", 13.87),
        ("IEEE4", "FFFFFF7F", np.nan),
        ("IEEE4", "00000000", 0),
        ("IEEE4B", "415DEB85", 13.87),
        ("IEEE8", "000000000000F83F", 1.5),
        ("IEEE8B", "3FF8000000000000", 1.5),
        ("LONG", "FEFFFFFF", -2),
        ("INT4", "FFFFFFFE", -2),
        ("UINT4", "FFFFFFFE", 2**32 - 2),
        ("SHORT", "FEFF", -2),
        ("UINT2", "0102", 258),
        ("UINT2", "FFFF", np.nan),
        ("BOOL", "FF", -1),
        ("BOOL4", "00000000", 0),
        ("BOOL8", "03", "11000000"),
        ("ASCII(4)", "6F6B0078", "ok"),
        ("SecNano", "3C0000000065CD1D", "1990-01-01 00:01:00.500"),
        ("NSec", "0000003C00000000", "1990-01-01 00:01:00"),
    ],
)
def test_each_field_type_is_decoded(tmp_path, field_type, packed, value):
    np.testing.assert_equal(
        read(tmp_path, tob1(field_type, bytes.fromhex(packed))).cells["TA"][1], value
    )


def test_tob1_reaches_the_table_with_its_units_and_a_note_of_its_cut_record(tmp_path):
    (tmp_path / "a.dat").write_bytes(tob1("FP2", b"\0\x44", b"\x9f\xfe", b"\0\x32", b"\0"))
    table = interrow.load_table(site_with(tmp_path), [tmp_path / "a.dat"])
    np.testing.assert_allclose(table["TA"], [20, np.nan, 10])
    assert table.index[0] == pd.Timestamp("2026-07-01 12:00")
    assert "cut short" in table.attrs["notes"][0]


JUNK = bytes(range(64))


@pytest.mark.parametrize(
    ("frames", "numbers", "note"),
    [
        ([frame(0), frame(12), JUNK, JUNK, JUNK[:9]], range(24), None),
        ([frame(24, stamp=STAMP ^ 0xFFFF), frame(0), frame(12)], range(36), None),
        ([frame(0, 3, MINOR), frame(7, 5, MINOR), frame(12)], [0, 1, 2, *range(7, 24)], None),
        ([frame(0), frame(12, 2, MINOR), frame(90, 6, MINOR | EMPTY)], range(14), None),
        ([frame(0, 11, MINOR), struct.pack("<2H", MINOR | EMPTY | 4, STAMP)], range(11), None),
        ([frame(0), frame(90, flags=EMPTY), frame(12)], range(24), None),
        ([frame(0), frame(90, stamp=STAMP - 1), frame(12)], range(24), "1 invalid frame"),
        ([frame(0), JUNK, JUNK[:-2] + struct.pack("<H", STAMP)], range(12), None),
        ([frame(0), frame(12)[:40]], range(12), "last frame"),
    ],
    ids=["unused", "ring", "lapse", "part", "no room", "empty", "invalid", "chance", "cut"],
)
def test_only_valid_frames_are_read_in_the_order_of_writing(tmp_path, frames, numbers, note):
    sheet = read(tmp_path, tob3(*frames))
    assert list(sheet.cells["TA"]) == list(sheet.cells["RECORD"]) == list(numbers)
    times = [pd.Timestamp("2026-07-01 12:00") + n * pd.Timedelta("30min") for n in numbers]
    assert list(sheet.cells["TIMESTAMP"]) == list(map(str, times))
    assert [note in message for message in sheet.notes] == ([True] if note else [])


def test_fractions_of_a_second_are_kept(tmp_path):
    fast = read(tmp_path, tob3(frame(0, ticks=9500), interval="50 MSEC")).cells["TIMESTAMP"]
    assert list(fast[:2]) == ["2026-07-01 12:00:00.950", "2026-07-01 12:00:01.000"]
    single = read(tmp_path, tob1("BOOL", b"\0", nanoseconds=50_000_000)).cells["TIMESTAMP"]
    assert list(single) == ["2026-07-01 12:00:00.050"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tob1("FP3", b"abc"), 'TA has the unknown type "FP3"'),
        (tob1("FP2"), "no records"),
        (tob3(JUNK), "no records"),
        (tob3()[:-20], "header is damaged"),
        (tob3(frame(0), interval="soon"), "header is damaged"),
    ],
    ids=range(5),
)
def test_a_damaged_or_empty_file_is_refused(tmp_path, content, message):
    with pytest.raises(interrow.InputError, match=message):
        read(tmp_path, content)


@given(st.booleans(), st.binary(max_size=4), st.integers(0, 330), st.integers(0, 4))
def test_damage_is_read_or_refused_never_a_crash(tmp_path_factory, framed, junk, position, lost):
    content = (
        tob3(frame(0), frame(12, 3, MINOR), frame(17, 5, MINOR)) if framed else tob1("FP2", b"ab")
    )
    try:
        read(
            tmp_path_factory.mktemp("junk"), content[:position] + junk + content[position + lost :]
        )
    except interrow.InputError as error:
        assert "table.dat" in str(error)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "rows"), [("tob1.dat", 402), ("tob3.dat", 872)])
def test_real_files_agree_with_camp2ascii(tmp_path, data, name, rows):
    sheet = read_sheet(data / "formats" / name)
    (converted,) = camp2ascii(str(data / "formats" / name), tmp_path, verbose=0)
    expected = pd.read_csv(converted, skiprows=[0, 2, 3], na_values="NAN", dtype=str)
    assert len(sheet.cells) == len(expected) == rows
    assert not sheet.notes
    assert list(pd.to_datetime(sheet.cells["TIMESTAMP"])) == list(
        pd.to_datetime(expected["TIMESTAMP"])
    )
    for column, cells in sheet.cells.drop(columns="TIMESTAMP").items():
        if cells.dtype.kind in "fi":
            np.testing.assert_allclose(cells, expected[column].astype(float), 1e-6, err_msg=column)
        else:  # camp2ascii keeps what an earlier, longer text left after the closing zero.
            assert list(cells) == [text.partition("\0")[0] for text in expected[column].fillna("")]


def test_an_old_tob1_names_its_little_endian_heading_uint4(tmp_path):
    cells = read(tmp_path, tob1("FP2", b"\x45\x6b", b"\x45\x6b").replace(b"ULONG", b"UINT4")).cells
    assert cells["TIMESTAMP"].tolist() == ["2026-07-01 12:00:00", "2026-07-01 12:30:00"]
    assert cells["RECORD"].tolist() == [0, 1]


def test_the_old_resolution_with_no_number_is_ten_microseconds(tmp_path):
    content = tob3(frame(0, ticks=50_000)).replace(b"Sec100Usec", b"SecUsec")
    assert read(tmp_path, content).cells["TIMESTAMP"].iloc[0] == "2026-07-01 12:00:00.500"
