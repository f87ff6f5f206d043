"""Replaying a user's table as the signals of the simulated field."""

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.errors import InputError
from interrow.variables import find_variable
from interrow_hil.field.replay import replay_field
from interrow_hil.field.signals import simulate_field
from tests.hil.rig import HOUR, SDI12, SMALL, logger_site, run_logger
from tests.host.support.tables import site_with, table_of, weather

DAY = 24 * HOUR
MIDNIGHT = int(pd.Timestamp("2026-07-01 06:00Z").timestamp())  # the made-up tables' first
PIT = """
[soil]
bulk_density = 1.3
[[soil.pits]]
name = "a"
plate = "G_PLATE_1"
layers = [{ bottom = 0.08, temperature = "TS_1", water = "SWC_1" }]
"""


@pytest.fixture
def site(tmp_path):
    return site_with(tmp_path)


def station(latitude, longitude, elevation, utc_offset):
    return f"[site]\n{latitude=}\n{longitude=}\n{elevation=}\n{utc_offset=}\n"


def replay(site, table, days=1):
    signals, notes = replay_field(site, table, MIDNIGHT, round(days * DAY), 1)
    return signals, " ".join(notes)


def value_at(signals, column, hours):
    series = signals.series[signals.series_name(column)]
    return np.interp(MIDNIGHT + np.asarray(hours) * HOUR, signals.times, series)


def wave(hours):
    return 15 + 8 * np.cos((np.asarray(hours) - 15) * np.pi / 12)


def middles(days):
    return np.arange(48 * days) / 2 + 0.25


def assert_plausible(signals):
    for name, values in (signals.series | signals.truth).items():
        assert np.isfinite(values).all(), name
    for name, values in signals.series.items():
        if (variable := find_variable(name)) and not name.startswith(("WD", "P")):
            assert variable.low <= values.min() <= values.max() <= variable.high, name
    assert signals.series["RH"].max() < 100.001
    assert np.abs(np.diff(signals.truth["T_SOIL"][10:], 2)).max() < 2  # no ringing


def test_means_stand_at_their_intervals_middles_in_standard_time(site):
    signals, notes = replay(site, table_of(days=1, TA=wave(middles(1))))
    hours = np.arange(0.25, 23.75, 0.1)
    assert value_at(signals, "TA", middles(1)) == pytest.approx(wave(middles(1)))
    assert value_at(signals, "TA", hours) == pytest.approx(wave(hours), abs=0.02)
    assert "Replayed from the file: TA." in notes
    assert "lacks them in this span: SW_IN, " in notes
    assert "no gaps" in notes


def test_rain_keeps_its_total_and_its_interval(site):
    rain = np.zeros(48)
    rain[[0, 20, 21, 30]] = 1.0, 7.5, np.nan, -4
    signals, _ = replay(site, table_of(days=1, P=rain), days=2)
    assert value_at(signals, "P", [0, 0.5, 10, 10.25, 10.5, 48]) == pytest.approx(
        [0, 1, 1, 4.75, 8.5, 8.5]
    )
    assert value_at(signals, "SWC", 11) > value_at(signals, "SWC", 10) + 3


def test_the_wind_turns_the_short_way(site):
    signals, _ = replay(site, table_of(days=1, WD=[350.0, 20.0] * 24), days=0.1)
    assert value_at(signals, "WD", [0.25, 0.5, 0.75, 1]) % 360 == pytest.approx([350, 5, 20, 5])


@pytest.mark.parametrize("form", ["RH", "EA", "T_DP", "VPD"])
def test_any_form_of_humidity_gives_the_others(site, form):
    # FAO-56, table 2.3: saturation is 2.338 kPa at 20 degC, and 1.228 at 10.
    forms = {"RH": 52.52, "EA": 1.228, "T_DP": 10.0, "VPD": 11.10}
    signals, _ = replay(site, table_of(TA=20.0, **{form: forms[form]}), days=0.1)
    assert {name: value_at(signals, name, 1) for name in forms} == pytest.approx(forms, rel=0.002)


def test_simulated_variables_suit_a_recorded_frost(site):
    signals, _ = replay(site, table_of(TA=-20.0, LW_IN_F=400.0))
    assert_plausible(signals)
    assert signals.series["T_DP"].max() < -20
    assert signals.series["LW_IN"].max() < 233  # a black body at -20 degC
    assert signals.series["TS"].max() < 15


def test_simulated_air_can_hold_the_files_vapour(site):
    signals, _ = replay(site, table_of(EA=3.5))
    assert signals.series["EA"] == pytest.approx(3.5)
    assert_plausible(signals)


def test_gaps_and_the_days_after_the_file_keep_the_daily_cycle(site):
    air = wave(middles(4))
    air[[5, 6]] = 999, np.nan
    table = table_of(days=4, TA=air)
    signals, notes = replay(site, table.drop(table.index[70:130]), days=7)
    hours = np.arange(0.25, 7 * 24, 0.25)
    # The half row beside a long gap is level, while the wave moves by up to 0.52.
    assert value_at(signals, "TA", hours) == pytest.approx(wave(hours), abs=0.52)
    assert "32 % for TA" in notes  # 62 rows of 192
    assert "ends at 2026-07-05 00:00" in notes


def test_a_trend_leaves_no_jump_after_the_file(site):
    signals, _ = replay(site, table_of(TS=wave(middles(2)) + middles(2) / 6), days=5)
    assert np.abs(np.diff(signals.series["TS"])).max() < 0.06


def test_a_file_of_a_few_hours_goes_on_with_days_and_nights(site):
    table = weather(days=1).assign(SW_OUT=lambda rows: 0.25 * rows["SW_IN"]).iloc[20:28]
    signals, _ = replay(site, table, days=3)
    assert_plausible(signals)
    assert list(value_at(signals, "SW_IN", [1, 25, 49])) == [0, 0, 0]
    assert value_at(signals, "SW_IN", 61) == pytest.approx(950, rel=0.1)
    assert value_at(signals, "SW_OUT", 61) == pytest.approx(0.25 * 950, rel=0.1)
    assert value_at(signals, "TA", 63) > value_at(signals, "TA", 52) + 5


def test_other_columns_are_replayed_by_name_or_by_variable(tmp_path):
    ignored = {"LE": 1.0, "TS_2_QC": 0.0, "TS_2_N": 30.0, "TS_2_END": 3.0, "TS_4": np.nan}
    table = table_of(TS_2=11.0, TS_3=12.0, TA=20.0, TA_2=21.0, AUX_LEAF=7.0, **ignored)
    signals, _ = replay(site_with(tmp_path, PIT), table.assign(PERMITTIVITY=20.0), days=0.1)
    expected = {"TS_3": 12, "TS": 11, "TS_9": 11, "TA_2": 21, "TA_3": 20, "AUX_LEAF": 7}
    assert {name: value_at(signals, name, 1) for name in expected} == pytest.approx(expected)
    assert value_at(signals, "SWC", 1) == pytest.approx(34.54, abs=0.01)  # Topp et al. (1980)
    assert signals.series["TS_1"].std() > 0  # the pit's own, simulated
    assert not set(ignored) & set(signals.series)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (table_of(minutes=1440, TA=20.0), "rows are daily.*3 hours or less"),
        (table_of(LE=20.0, TA=999.0), r"no reading to replay.*\[input.columns\]"),
        (table_of("2025-01-01", TA=20.0), "no rows from 2026-07-01 00:00.*from 2025-01-01"),
        (table_of(TA=20.0).head(0), "no rows to replay"),
    ],
)
def test_a_table_that_cannot_be_replayed_is_refused(site, table, message):
    with pytest.raises(InputError, match=message):
        replay(site, table)


@pytest.mark.parametrize(
    ("air", "humidity", "wind", "lai"),
    [(-45, 100, 0, 3), (45, 1, 0, 0), (38, 100, 0, 6), (42, 20, 40, 0), (42, 0, 40, 6)],
)
def test_the_field_stays_plausible_in_extreme_weather(tmp_path, air, humidity, wind, lai):
    site = site_with(tmp_path, f"[canopy]\n{lai=}\nheight = 2\n")
    table = weather(days=1).drop(columns="T_CANOPY").assign(TA=air, RH=humidity, WS=wind, P=1.0)
    assert_plausible(replay(site, table)[0])


@pytest.mark.parametrize(
    ("place", "date"), [((90, 0, -450, 0), "1965-06-21"), ((-78, 166, 6500, 12), "2040-06-21")]
)
def test_the_simulated_field_is_sound_anywhere(tmp_path, place, date):
    site = site_with(tmp_path, station=station(*place))
    assert_plausible(simulate_field(site, int(pd.Timestamp(date).timestamp()), DAY, 1))


@pytest.mark.parametrize(
    ("path", "column"),
    [
        ("nevada-reference-et/hourly.toml", "T_DP"),
        ("oklahoma-soil-heat/site.toml", "G_PLATE_3"),
        ("shrubland-tseb/site.toml", "RH"),
        ("utah-cropland/US-UTE_2024.csv", "LW_OUT"),
    ],
)
def test_real_files_are_replayed_faithfully(tmp_path, data, path, column):
    if path.endswith(".toml"):
        site = interrow.load_site(data / path)
        table = interrow.load_table(site)
    else:
        site = site_with(tmp_path, station=station(37.7353, -111.5708, 1729, -7))
        table = interrow.load_table(site, [data / path])
    table = table.head(96)
    starts = table["TIMESTAMP_START"]
    unix = (starts + (table.index - starts) / 2).map(pd.Timestamp.timestamp)
    unix -= site.site.utc_offset * HOUR
    signals, _ = replay_field(site, table, int(unix.iloc[0]), 5 * DAY, 1)
    assert_plausible(signals)
    replayed = pd.Series(np.interp(unix, signals.times, signals.series[column]), table.index)
    assert (replayed - table[column]).abs().max() < 0.05


def test_the_firmware_logs_the_files_values(tmp_path):
    probe = 'soil = { type = "acclima", address = "1", columns = { permittivity = "PERMITTIVITY", temperature = "TS_5" } }\n'
    site = logger_site(tmp_path, SMALL + SDI12 + probe)
    ramp = np.arange(96.0)
    table = table_of(
        days=1, minutes=15, TA=ramp / 2 - 8, RH=90 - ramp / 2, TS_5=3 + ramp / 5, PERMITTIVITY=14.0
    )
    start = MIDNIGHT + 2 * HOUR
    signals, _ = replay_field(site, table, start, HOUR + 120, 1)
    logged = run_logger(site, start=start, signals=signals).table
    assert len(logged) == 4
    for name in ("TA", "RH", "TS_5", "PERMITTIVITY"):
        np.testing.assert_allclose(logged[name], table[name][logged.index], atol=0.1)
