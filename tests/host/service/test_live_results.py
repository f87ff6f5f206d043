"""Tests that results computed window by window agree with one run over the whole store."""

import io
import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.service import results
from interrow.service.compute import jobs, recompute
from interrow.service.compute.site import ServedSite
from interrow.service.results import StoredTable, date_to_day
from interrow.store.backup import back_up_store
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import Receiver
from tests.host.models.test_crop_coefficients import COEFFICIENT_SETTINGS, MAIZE, SOIL
from tests.host.models.test_flux_methods import BOWEN
from tests.host.pipeline.test_registry import station
from tests.host.support.pivots import FULL_COVER, IRTS, dry_between, pivot_table
from tests.host.support.service import messages, site_file, unix, varied
from tests.host.support.tables import CANOPY, as_csv

JULY, DAY = date_to_day(pd.Timestamp("2026-07-01")), 48
NOW = unix(pd.Timestamp("2026-12-01"))
QUICK = "[uncertainty]\nenabled = false\n"


class Farm:
    """A site with a store and a results file, which a test fills and recomputes directly."""

    def __init__(self, folder, text=CANOPY + QUICK):
        self.site, self.path = site_file(folder, text=text), folder / "records.sqlite"
        self.store = Store(self.path)
        results.prepare_results_file(results.results_path(self.path))

    def send(self, table, rows=slice(None), logger="a", **changes):
        receiver = Receiver(self.store, lambda: NOW)
        for kind, payload in messages(table, rows, **changes):
            receiver.receive(LoggerName("north", logger), kind, payload)
        assert not receiver.counts["refused"]

    def read_results(self, read):
        with results.open_results(results.results_path(self.path)) as database:
            return read(results.SiteResults(database, "north"))

    def recompute_all(self):
        """Recompute until no day is stale, and return the days of July that changed."""
        before = self.read_results(results.SiteResults.days)
        with results.open_results(results.results_path(self.path)) as database:
            for _ in range(60):
                served = ServedSite("north", self.site.path, self.path)
                self.reply = jobs.refresh_site(database, served, NOW)
                if not self.reply["waiting"]:
                    break
        assert not self.reply["waiting"]
        after = self.read_results(results.SiteResults.days)
        return [number - JULY + 1 for number, day in after.items() if day != before.get(number)]

    def table(self, name):
        text = self.read_results(
            lambda stored: b"".join(StoredTable(stored, name, 0, 10**6).iter_csv())
        )
        return pd.read_csv(io.BytesIO(text))

    def summary(self):
        return json.loads(self.read_results(lambda stored: stored.get_file(results.SUMMARY_FILE)))

    def whole_run(self, name):
        site, folder = interrow.load_site(self.site.path), self.path.with_name("run")
        interrow.run(interrow.load_table(site, [self.path]), site).write(folder)
        return pd.read_csv(folder / f"{name}.csv")


def test_windows_agree_with_a_whole_run(tmp_path, monkeypatch):
    monkeypatch.setattr(recompute, "MAX_WINDOW_DAYS", 20)
    farm, table = Farm(tmp_path), varied(70)
    table.iloc[10 * DAY + 20 : 10 * DAY + 30, 1] = np.nan
    farm.send(table)
    assert farm.recompute_all() == list(range(1, 71))
    live, expected = farm.table("daily"), farm.whole_run("daily")
    assert set(live) == set(expected)
    assert expected["ET_TSEB_PM_FILLED"][10] > 0.2
    difference = (live["ET_TSEB_PM"] - expected["ET_TSEB_PM"]).abs()
    print(
        f"daily ET differs by {difference.mean():.3f} mm on average, {difference.max():.3f} at most"
    )
    assert difference.count() == 70 and difference.max() < 0.15
    exact = ["DATE", "ETO", "ETO_FILLED", "CWSI", "TA_MAX", "ET_TSEB_PM_FILLED"]
    pd.testing.assert_frame_equal(live[exact], expected[exact], check_dtype=False)
    live, expected = farm.table("intervals"), farm.whole_run("intervals")
    exact = ["TIMESTAMP_END", "TA", "TA_F", "TA_F_QC", "ETO", "CWSI"]
    pd.testing.assert_frame_equal(live[exact], expected[exact], check_dtype=False)
    assert farm.recompute_all() == []


def test_field_methods_agree_with_a_whole_run_or_are_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(recompute, "MAX_WINDOW_DAYS", 10)
    farm, table = Farm(tmp_path, MAIZE + SOIL + COEFFICIENT_SETTINGS + BOWEN + QUICK), station(36)
    random = np.random.default_rng(0)
    table[["NETRAD", "G"]] *= np.repeat(random.uniform(0.6, 1, 36), DAY)[:, None]
    table["P"] = np.where(np.arange(len(table)) % 400 == 399, 8.0, 0)
    gained = table["P"] - table["SW_IN"] / 2500
    table["LYSIMETER"] = 500 + gained.cumsum() + random.normal(0, 0.03, len(table))
    table.iloc[20 * DAY + 20 : 20 * DAY + 28, list(table).index("TA_2")] = np.nan
    farm.send(table, slice(30 * DAY + 24))
    farm.recompute_all()
    farm.send(table, slice(30 * DAY + 24, None))
    assert farm.recompute_all() and not farm.reply["fault"]
    live, expected = farm.table("daily"), farm.whole_run("daily")
    assert expected["ET_KC_DUAL"].count() == 36 and "ET_KC_DUAL" not in live
    for name in ("ET_BOWEN", "ET_BOWEN_FILLED", "ET_LYSIMETER"):
        assert expected[name].count() >= 35
        np.testing.assert_allclose(live[name], expected[name], atol=0.002)
    live, expected = farm.table("intervals"), farm.whole_run("intervals")
    exact = ["LE_BOWEN", "LE_BOWEN_F", "FLAG_BOWEN", "FLAG_LYSIMETER"]
    pd.testing.assert_frame_equal(live[exact], expected[exact], check_dtype=False)


def test_a_late_backlog_recomputes_only_the_days_that_it_touches(tmp_path):
    farm, table = Farm(tmp_path), varied(50)
    late = np.zeros(len(table), bool)
    late[11 * DAY : 13 * DAY] = True
    table.iloc[16 * DAY + 20 : 16 * DAY + 30, 1] = np.nan  # filled from the week around it
    farm.send(table, ~late)
    farm.recompute_all()
    assert farm.table("daily")["ETO"].isna().to_numpy().nonzero()[0].tolist() == [11, 12]
    farm.send(table, late)
    assert farm.recompute_all() == [11, 12, 13, 14, 17]
    np.testing.assert_allclose(farm.table("daily")["ETO"], farm.whole_run("daily")["ETO"])


@pytest.mark.parametrize("seed", range(2))
def test_decisions_match_a_whole_run_in_whatever_order_records_come(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(recompute, "MAX_WINDOW_DAYS", 12)
    farm = Farm(tmp_path, FULL_COVER + QUICK + "[irrigation]\nleast_interval = 5\ndecide_at = 20\n")
    table = varied(45, minutes=60)
    table["T_CANOPY"] += table["SW_IN"] / 120  # always stressed, so day 1 fixes every later date
    parts = np.array_split(np.arange(len(table)), 4)
    for number in np.random.default_rng(seed).permutation(4):
        farm.send(table, parts[number])
        farm.recompute_all()
    live, expected = (
        daily["FLAG_IRRIGATE"] for daily in (farm.table("daily"), farm.whole_run("daily"))
    )
    assert expected.value_counts().to_dict() == {"too_soon": 36, "irrigate": 9}
    assert live.tolist() == expected.tolist()


def test_a_pivots_zones_are_remembered_across_a_silence(tmp_path):
    pivot = (
        f'[pivot]\nrings = [0, 200, 400]\nsector = 30\nirts = {IRTS}\nreference = "T_SURFACE_REF"\n'
    )
    farm = Farm(tmp_path, FULL_COVER + QUICK + pivot + "[irrigation]\ndecide_at = 20\n")
    table = pivot_table(farm.site, stretch=dry_between(90, 180), days=24, minutes=15)
    table.iloc[96:, -2:] = np.nan  # the zones are seen on the first day alone
    for rows in (slice(2 * 96), slice(22 * 96, None)):
        farm.send(table, rows)
        farm.recompute_all()
    live, expected = farm.table("zones"), farm.whole_run("zones").head(24 * 24)
    assert (expected["DEPTH"].tail(24) > 0).any() and expected["AGE"].max() == 23
    columns = ["DATE", "ANGLE_FROM", "ICWSI", "DEPTH", "AGE", "REASON"]
    pd.testing.assert_frame_equal(live[columns], expected[columns])
    assert farm.summary()["irrigation"]["date"] == "2026-07-24"
    assert (
        farm.read_results(lambda stored: stored.get_file("speeds.csv"))
        == (tmp_path / "run/speeds.csv").read_bytes()
    )
    assert zipfile.is_zipfile(
        io.BytesIO(farm.read_results(lambda stored: stored.get_file("prescription.zip")))
    )


def test_the_sum_so_far_says_how_much_of_the_day_it_covers(tmp_path):
    farm, table = Farm(tmp_path), varied(2).head(DAY + 24)
    table.iloc[DAY : DAY + 6, 1] = np.nan
    farm.send(table)
    farm.recompute_all()
    today, eto = farm.summary()["so_far"], farm.whole_run("intervals")["ETO"][DAY:].sum()
    assert (today["date"], today["eto_covered"]) == ("2026-07-02", 0.75)
    assert today["eto"] == pytest.approx(eto, abs=0.006)
    assert farm.summary()["whole_day"]["date"] == "2026-07-01"


def test_untimed_records_move_when_their_boot_session_is_dated(tmp_path):
    farm, table = Farm(tmp_path), varied(6)
    status = {"online": True, "journal": "j", "boot": 1, "uptime": 0}
    wrong = unix(pd.Timestamp("2026-06-01"))
    Receiver(farm.store, lambda: wrong).receive(
        ("north", "a"), "status", json.dumps(status).encode()
    )
    farm.send(table, slice(2 * DAY), time=None, flags=1)
    farm.recompute_all()
    assert farm.table("daily")["DATE"].tolist() == ["2026-06-01", "2026-06-02"]
    farm.send(table, slice(2 * DAY, None))
    farm.recompute_all()
    assert farm.table("intervals")["TA"].tolist() == table["TA"].tolist()
    assert len(farm.table("daily")) == 6


def test_a_clock_that_ran_ahead_does_not_hide_the_present(tmp_path):
    farm = Farm(tmp_path)
    farm.send(varied(2))
    farm.send(varied(1, first="2090-01-01"), slice(2), journal="k")
    farm.recompute_all()
    assert farm.summary()["until"] == "2026-07-03 00:00"
    assert len(farm.table("intervals")) == 2 * DAY + 2


def test_a_silent_loggers_names_do_not_pass_to_another(tmp_path):
    farm, table = Farm(tmp_path), varied(20)
    farm.send(table, slice(DAY))
    other = table[["TIMESTAMP_START", "TA"]].assign(TA=5.0)
    for rows in (slice(19 * DAY), slice(19 * DAY, None)):
        farm.send(other, rows, logger="b")
        farm.recompute_all()
    live = farm.table("intervals")
    assert (live["TA"].count(), live["TA_b"].count()) == (DAY, 20 * DAY)


def test_a_changed_site_file_input_or_store_is_followed(tmp_path):
    inputs = '[[input]]\nfiles = ["records.sqlite"]\n[[input]]\nfiles = ["wind.csv"]\n'
    farm, table = Farm(tmp_path, CANOPY + QUICK + inputs), varied(9)
    wind, logged = table[["TIMESTAMP_START", "WS"]].copy(), table.drop(columns="WS")
    (tmp_path / "wind.csv").write_text(as_csv(wind))
    farm.send(logged, slice(8 * DAY))
    back_up_store(farm.path, tmp_path / "copy.sqlite")
    farm.send(logged)
    farm.recompute_all()
    before = farm.table("daily")

    wind.iloc[4 * DAY + 20 : 4 * DAY + 30, 1] += 3
    (tmp_path / "wind.csv").write_text(as_csv(wind))
    assert farm.recompute_all() == [4, 5, 6]
    assert farm.table("daily")["ETO"][4] > before["ETO"][4] + 0.1

    farm.site.path.write_text(farm.site.path.read_text().replace("lai = 2.5", "lai = 0.75"))
    assert len(farm.recompute_all()) == 9
    change = farm.table("daily")["TRANSP_TSEB_PM"] - before["TRANSP_TSEB_PM"]
    assert (change.abs() > 0.1).all()
    assert change.mean() < -1

    farm.store.close()
    shutil.copyfile(tmp_path / "copy.sqlite", farm.path)
    farm.recompute_all()
    assert farm.table("intervals")["TA"].count() == 8 * DAY


def test_when_the_models_fail_the_measurements_are_given_and_it_is_tried_again(
    tmp_path, monkeypatch
):
    farm = Farm(tmp_path)
    farm.send(varied(2))
    with monkeypatch.context() as patch:
        patch.setattr(recompute, "run_models", lambda *_: 1 / 0)
        farm.recompute_all()
    assert "No results for 2 days" in farm.reply["fault"]
    assert "ZeroDivisionError" in farm.reply["fault"]
    assert farm.table("intervals")["TA"].count() == 2 * DAY
    assert farm.recompute_all() == []
    monkeypatch.setattr("interrow.service.compute.recompute.RETRY_SECONDS", 0)
    assert (farm.recompute_all(), farm.reply["fault"]) == ([1, 2], "")


def test_a_damaged_results_file_starts_afresh(tmp_path):
    farm = Farm(tmp_path)
    farm.send(varied(1))
    farm.recompute_all()
    results.prepare_results_file(results.results_path(farm.path))
    assert farm.recompute_all() == []
    results.results_path(farm.path).write_bytes(b"rubbish" * 999)
    results.prepare_results_file(results.results_path(farm.path))
    assert farm.recompute_all() == [1]
