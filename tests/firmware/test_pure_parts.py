"""Tests the firmware's parsers and formats against the examples in their specifications."""

import datetime
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interrow_core.infrared_sensor import thermistor_temperature
from interrow_hil.board.checksums import crc8_by_division, sdi12_crc
from interrow_logger import dates, nmea
from interrow_logger.device import crc8
from interrow_logger.sdi12_sensor import checksum, parse_timing, parse_values
from interrow_logger.storage import frames
from interrow_logger.storage.batches import BatchEncoder
from interrow_logger.storage.memory import MemoryJournal
from interrow_logger.telemetry.dns import parse_reply


@given(st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2099, 12, 31)))
def test_dates_need_no_epoch_from_the_port(moment):
    seconds = int(moment.replace(microsecond=0, tzinfo=datetime.UTC).timestamp())
    assert dates.unix_time(*moment.timetuple()[:6]) == seconds
    assert dates.date_from_days(seconds // 86400) == moment.timetuple()[:3]


def test_a_day_that_the_calendar_lacks_has_no_unix_time():
    assert dates.unix_time(2027, 2, 29, 0, 0, 0) is None


@pytest.mark.parametrize(
    "reply",
    [
        "0+3.14OqZ",
        "0+3.14+2.718+1.414Ipz",
        "0+1.11+2.22+3.33+4.44+5.55+6.66I]q",
        "0+7.77+8.88+9.99IvW",
        "0AP@",
    ],
)
def test_sdi12_checksums_of_the_specification(reply):
    assert checksum(reply[:-3].encode()).decode() == sdi12_crc(reply[:-3]) == reply[-3:]
    assert parse_values(reply.encode(), True) == [
        float(value) for value in reply[:-3].split("+")[1:]
    ]
    assert parse_values(reply[:-1].encode(), True) is None


def test_a_checksum_may_hold_0x7f():
    replies = (f"0-{number}" + sdi12_crc(f"0-{number}") for number in range(999))
    reply = next(text for text in replies if "\x7f" in text)
    assert parse_values(reply.encode(), True) == [float(reply[1:-3])]


@pytest.mark.parametrize(
    "reply", [b"03.14", b"0+", b"0+1..2", b"0+-1", b"0+1e5", b"0+nan", b"0+ 1"]
)
def test_malformed_sdi12_values_are_refused(reply):
    assert parse_values(reply, False) is None


def test_a_timing_reply_that_lost_a_character_is_not_read_as_the_shorter_form():
    assert parse_timing(b"000105", True) == parse_timing(b"00015", False) == (1, 5)
    assert parse_timing(b"00010", True) is None


@pytest.mark.parametrize(
    ("message", "polynomial", "start", "expected"),
    [("B407B5D23A", 0x07, 0, 0x30), ("BEEF", 0x31, 0xFF, 0x92)],
)
def test_checksums_of_the_mlx90614_and_sht4x_datasheets(message, polynomial, start, expected):
    data = bytes.fromhex(message)
    assert (
        crc8(data, polynomial, start)
        == crc8_by_division(data, 0x100 | polynomial, start)
        == expected
    )


def test_apogees_thermistor_at_10_kilohms():
    assert thermistor_temperature(24.9 / 34.9) == pytest.approx(25, abs=0.005)


def test_nmea_sentences_are_checked_and_parsed():
    gga = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r"
    assert nmea.split_sentence(gga)[2] == "4807.038"
    assert nmea.split_sentence(gga.replace(b"4807", b"4808")) is None
    fields = nmea.split_sentence(
        b"junk$GNRMC,183000.00,A,3511.3000,N,10205.7000,W,0.02,,210626,,,A*41"
    )
    moment = int(datetime.datetime(2026, 6, 21, 18, 30, tzinfo=datetime.UTC).timestamp())
    assert nmea.parse_fix(fields) == (moment, 211130000, -612570000)
    assert [mode for mode in "ADEFMNPRS" if nmea.parse_fix([*fields[:12], mode])] == list("ADFPR")


@given(
    st.lists(st.none() | st.integers(-(10**9), 4 * 10**9) | st.just(0), min_size=5, max_size=300)
)
def test_a_record_survives_packing(record):
    stream = io.BytesIO(b"\xa5junk" + frames.make_frame(7, frames.pack(record)))
    ((number, payload, _),) = frames.read_frames(stream)
    assert (number, frames.unpack(payload)) == (7, record)


def test_values_go_out_with_their_stated_digits_and_times_exactly():
    journal = MemoryJournal("j", "s", '{"digits":[1,3,2,0,2]}')
    journal.append(frames.pack([1_700_000_001, 1, 900, 900, 0, 990, -5, None, 150, 1200]))
    text = BatchEncoder().encode(journal, 1, 0)[0]
    assert '"values":[99.0,-0.005,null,150,12.00]' in text
    assert json.loads(text)["records"][0]["time"] == 1_700_000_001


def test_a_batch_stays_small_when_every_sensor_is_dead():
    journal = MemoryJournal("j", "s", json.dumps({"digits": [2] * 180}))
    for _ in range(60):
        journal.append(frames.pack([1_700_000_001, 1, 900, 900, 0] + [None] * 180))
    text, _, last = BatchEncoder().encode(journal, 1, 0)
    assert len(text) < 6000
    assert [record["seq"] for record in json.loads(text)["records"]] == list(range(1, last + 1))


@given(st.binary(max_size=120))
def test_no_parser_fails_in_an_unplanned_way(data):
    assert parse_values(b"0" + data, False) is None or set(data) <= set(b"+-.0123456789")
    assert list(frames.read_frames(io.BytesIO(data))) == []
    assert nmea.parse_fix(data.decode("latin-1").split(",")) is None
    with pytest.raises(OSError, match="name not found"):
        parse_reply(b"\0\0" + data.replace(b"\4", b""), bytes(12))
