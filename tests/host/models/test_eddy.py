"""Eddy covariance and the flux footprint, on simulated turbulence and a real series."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from interrow import InputError, eddy_fluxes, flux_footprint
from interrow.readers import sonic
from tests.conftest import interrow
from tests.host.support.turbulence import NAMES, simulate, write_toa5, write_tob1

PEER_VALUES = [[167.86, 416.56, 0.4306], [144.04, 405.97, 0.4425]]
FLUXES = ["H", "LE", "USTAR"]
TRUE_FLUXES = approx([200, 300, 0.4], rel=0.01)


def short_series(**changes):
    return simulate(**{"rate": 10, "minutes": 5} | changes)


def one_row(source, **options):
    (row,) = eddy_fluxes(source, **{"minutes": 5} | options).to_dict("records")
    return pd.Series(row)


@pytest.mark.parametrize("rate", [5, 10, 20, 32])
def test_known_fluxes_are_recovered_despite_tilt_lag_and_spikes(rate):
    series = simulate(rate=rate, yaw=130, pitch=6, lag=1.0)
    for number, (name, spike) in enumerate({"W": 9, "T_SONIC": -15, "H2O": 12, "U": 20}.items()):
        for width in range(3):
            series.loc[series.index[100 + 50 * number + width :: 700], name] += spike
    row = one_row(series, minutes=30, azimuth=200)
    assert list(row[FLUXES]) == TRUE_FLUXES
    assert list(row[["WS", "WD", "PITCH", "TA", "H2O_LAG", "RATE"]]) == approx(
        [3, 70, 6, 25, 1, rate], abs=0.05
    )
    # -rho cp T u*^3 / (k g (H + 0.61 cp T E))
    assert approx(-1.102 * 1015 * 298.15 * 0.064 / (0.41 * 9.81 * 222.7), rel=0.02) == row.MO_LENGTH
    assert approx(12 * len(series) / 700, rel=0.1) == row.SPIKES
    assert approx(95 * 0.012 / 0.634, rel=0.005) == row.EA


@settings(max_examples=25)
@given(
    st.floats(-60, 500),
    st.floats(100, 600),
    st.floats(-180, 180),
    st.floats(-12, 12),
    st.integers(-15, 15),
)
def test_mounting_and_lag_do_not_matter(sensible, latent, yaw, pitch, lag):
    series = short_series(
        sensible=sensible, latent=latent, yaw=yaw, pitch=pitch, lag=lag / 10, minutes=10
    )
    row = one_row(series, minutes=10, lag=lag / 10)
    assert list(row[["H", "LE"]]) == approx([sensible, latent], rel=0.02, abs=2)


def test_heat_alone_is_no_evaporation():
    """An open path sees a false downward flux of about 50 W/m2 here."""
    assert approx(0, abs=1) == one_row(short_series(sensible=500, latent=0), lag=0).LE


def test_a_lag_beyond_the_search_is_flagged():
    assert "no lag found" in one_row(short_series(lag=2.5)).FLAG_EDDY
    assert one_row(short_series(lag=2.5), max_lag=4).H2O_LAG == 2.5


def test_a_trend_is_flagged():
    series = simulate(rate=5)
    series[["W", "T_SONIC"]] += np.linspace([-0.3, -3], [0.3, 3], len(series))
    assert one_row(series, minutes=30).FLAG_EDDY == "unsteady"
    assert one_row(simulate(rate=5), minutes=30).FLAG_EDDY == "ok"


def test_faults_are_counted_and_never_zero(tmp_path):
    series = simulate(rate=5, minutes=120, lag=0.4)
    series.iloc[:1800, series.columns.get_indexer(["W", "DIAG_SONIC"])] = 4
    series.iloc[9000:18000, 4] = np.nan
    series.iloc[18000:27000, 3] = 20.0
    table = eddy_fluxes(write_toa5(tmp_path / "a.dat", series.drop(series.index[28000:35000])))
    assert list(table.FLAG_EDDY) == ["partial", "no humidity", "too few samples", "too few samples"]
    assert list(table.H_N) == approx([7200, 9000, 0, 2000], abs=2)
    assert list(table.H_QC) == [64, 0, 32, 1]
    assert (table.H.count(), table.LE.count()) == (2, 1)
    assert list(table.iloc[0][FLUXES]) == approx([200, 300, 0.4], rel=0.15)


def test_files_may_overlap_and_come_in_any_order(tmp_path, monkeypatch):
    monkeypatch.setattr("interrow.files._BLOCK_BYTES", 100_000)
    monkeypatch.setattr(sonic, "_CHUNK_BYTES", 30_000)
    series = short_series(minutes=20, lag=0.3)
    files = [
        write_toa5(tmp_path / "a.dat", series[7000:]),
        write_tob1(tmp_path / "b.dat", series[1000:7500]),
        write_toa5(tmp_path / "c.dat", series[:1000]),
        write_toa5(tmp_path / "copy.dat", series[:5000]),
        write_toa5(tmp_path / "empty.dat", series[:0]),
    ]
    table = eddy_fluxes(files, minutes=5)
    assert table[FLUXES].to_numpy() == approx(
        eddy_fluxes(series, minutes=5)[FLUXES].to_numpy(), rel=1e-3
    )
    assert list(table.H_N) == [3000] * 4
    assert table.attrs["notes"] == [f"{files[-1]}: has no rows of data."]


def test_an_empty_file_does_not_stop_the_rest(tmp_path):
    (empty := tmp_path / "empty.dat").touch()
    table = eddy_fluxes([empty, write_toa5(tmp_path / "a.dat", short_series())], minutes=5)
    assert list(table.iloc[0][FLUXES]) == TRUE_FLUXES
    assert table.attrs["notes"] == [f"{empty}: has no rows of data."]


def test_soil_temperature_is_not_mistaken_for_sonic_temperature(tmp_path):
    short_series().assign(TS_1_1_1=18.0).to_csv(tmp_path / "a.csv")
    assert list(one_row(tmp_path / "a.csv")[FLUXES]) == TRUE_FLUXES


def test_two_instruments_are_not_mixed(tmp_path):
    row = one_row(
        [write_toa5(tmp_path / f"{seed}.dat", short_series(seed=seed)) for seed in (1, 2)]
    )
    assert row.FLAG_EDDY == "clashing stamps" and np.isnan(row.H)


def test_a_row_cut_by_a_power_failure_is_left_out_with_a_warning(tmp_path):
    path = write_toa5(tmp_path / "a.dat", short_series())
    lines = path.read_text().split("\n")
    lines[2000] = lines[2000][:30]
    path.write_text("\n".join(lines))
    table = eddy_fluxes(path, minutes=5)
    assert list(table.H_N) == [2999] and "1 broken row" in table.attrs["notes"][0]


@pytest.mark.parametrize("closed", [False, True])
def test_a_licor_archive_gives_the_true_fluxes(tmp_path, closed):
    series = short_series(closed=closed).shift(freq="-50ms")
    columns = {
        "DATAH": "DATA",
        "Diagnostic Value": np.where(np.arange(3000) < 10, 127, 8191 if closed else 249),
        "Date": "2026-07-01",
        "Time": series.index.strftime("%H:%M:%S:%f").str[:-3],
        "H2O (mmol/mol)": 19.0,
        "H2O dry(mmol/mol)" if closed else "H2O (mmol/m^3)": series.H2O
        / (1 if closed else 0.018015),
        "Total Pressure (kPa)": 95,
        **{f"Aux {number} - {axis} (m/s)": series[axis] for number, axis in enumerate("UVW", 1)},
        "Aux 4 - SOS (m/s)": 20.047 * (series.T_SONIC + 273.15) ** 0.5,
    }
    with zipfile.ZipFile(tmp_path / "a.ghg", "w") as archive:
        archive.writestr("a-biomet.data", "")
        archive.writestr(
            "a.data", "Model:\tLI-7200\n" + pd.DataFrame(columns).to_csv(sep="\t", index=False)
        )
    row = one_row(tmp_path / "a.ghg")
    assert list(row[FLUXES]) == approx([200, 300, 0.4], rel=0.02)
    assert row.LE_N == 2990


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ({"sep": ";", "decimal": ","}, {}),
        ({"date_format": "%Y%m%d%H%M%S.%f"}, {}),
        ({"date_format": "%Y-%m-%dT%H:%M:%S.%f+02:00"}, {}),
        ({"date_format": "%d/%m/%Y %H:%M:%S.%f"}, {"time_format": "%d/%m/%Y %H:%M:%S.%f"}),
        ({"index": False}, {"rate": 10}),
    ],
)
def test_each_layout_of_csv_gives_the_true_fluxes(tmp_path, layout, options):
    series = short_series().assign(
        T_SONIC=lambda frame: frame.T_SONIC + 273.15, PA=950.0, H2O=lambda frame: frame.H2O / 1000
    )
    series["DIAG_SONIC"] = np.arange(3000) % 64 + 0xFC0  # the CSAT3's whole word
    series.rename(columns={"W": "up"}).to_csv(path := tmp_path / "2026-07-01_1200.csv", **layout)
    row = one_row(path, columns={"W": "up"}, units={"H2O": "kg m-3"}, **options)
    assert list(row[FLUXES]) == TRUE_FLUXES
    assert (pd.Timestamp("2026-07-01 12:00"), 3000) == (row.TIMESTAMP_START, row.H_N)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Uz"', '"up"', "Give --column W=NAME"),
        ('"Uy"', '"u"', "could each be U"),
        ("g/m^3", "mV", "Give --unit H2O=UNIT"),
        ("2026-07-01", "01/07/26", "line 5.*--time-format"),
        ("12:04:00.000,", "12:04:00.000,x", "line 2404: Ux is"),
    ],
)
def test_errors_about_bad_files_say_what_to_do(tmp_path, old, new, message):
    path = write_toa5(tmp_path / "a.dat", short_series())
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        eddy_fluxes(path)


def test_the_footprint_matches_numerical_integration():
    heights = np.linspace(0.125, 3 - 0.65, 10_000)
    scale = np.log(heights / 0.125).mean() / 0.41 * 2.35 / 0.41
    x = np.arange(0.05, 2000, 0.1)
    density = scale / x**2 * np.exp(-scale / x)
    neutral, stable, unstable = flux_footprint(3, 1, [np.inf, 30, -30], fetch=100).itertuples()
    assert approx(x[density.argmax()], abs=0.1) == neutral.FETCH_MAX
    assert density[x < neutral.FETCH_90].sum() / 10 == approx(0.9, abs=1e-3)
    assert approx(10 * density[x < 100].sum(), abs=0.1) == neutral.FETCH_SHARE
    assert unstable.FETCH_90 < neutral.FETCH_90 < stable.FETCH_90
    with pytest.raises(InputError, match="above the canopy"):
        flux_footprint(1, 2)


def test_run_reads_the_output_unmapped(tmp_path):
    simulate(rate=2, minutes=90).rename(columns=NAMES).to_csv(tmp_path / "raw.csv")
    process = interrow(
        "eddy", "raw.csv", "-o", "flux.csv", "--height", 3, "--canopy-height", 1, cwd=tmp_path
    )
    assert process.returncode == 0, process.stderr
    (tmp_path / "site.toml").write_text(
        "[site]\nlatitude = 35\nlongitude = -102\nelevation = 500\nutc_offset = -6\n"
    )
    process = interrow("run", "site.toml", "flux.csv", "-o", "out", cwd=tmp_path)
    assert process.returncode == 0, process.stderr
    written, read_back = (
        pd.read_csv(tmp_path / "flux.csv"),
        pd.read_csv(tmp_path / "out/intervals.csv"),
    )
    names = ["TIMESTAMP_START", "TIMESTAMP_END", *FLUXES, "WS", "WD", "TA", "EA", "H_N", "LE_QC"]
    pd.testing.assert_frame_equal(read_back[names], written[names], check_dtype=False)
    assert written.FETCH_90.count() == 3


def test_real_series_against_fluxpart(data):
    """fluxpart 0.2.11 with like corrections, as tests/benchmarks/eddy.py runs it."""
    process = interrow("eddy", *sorted((data / "sonic-20hz").iterdir(), reverse=True))
    table = pd.read_csv(io.StringIO(process.stdout))
    assert table[FLUXES].to_numpy() == approx(np.array(PEER_VALUES), rel=0.01)
    assert list(table.FLAG_EDDY) == ["partial"] * 2
