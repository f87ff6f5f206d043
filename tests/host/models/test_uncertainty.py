"""The uncertainty band on daily ET."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import interrow
from interrow.models import tseb
from tests.host.support.tables import CANOPY, site_with, weather

RATIO = '[models]\nsoil_heat = "ratio"\n'
DRAWS = 1000


def drying_field():
    """Four days, from well watered to parched."""
    table = weather(days=4, minutes=120).rename(columns={"T_CANOPY": "T_SURFACE"})
    table["T_SURFACE"] += np.repeat([0, 3, 6, 12], 12) * table["SW_IN"] / 950
    saturation = 0.6108 * np.exp(17.27 * table["TA"] / (table["TA"] + 237.3))
    return table, saturation * table["RH"] / 100


def site_with_errors(folder, surface, air, lai_error):
    errors = f"surface_temperature = {surface}\nair_temperature = {air}\nlai_fraction = {lai_error}"
    return site_with(folder, f"{CANOPY}{RATIO}[uncertainty]\n{errors}")


def daily_band(table, site, name="ET_TSEB_PM"):
    days = interrow.run(table, site).daily
    return (days[name + suffix].to_numpy() for suffix in ("_LOW", "", "_HIGH"))


@pytest.mark.parametrize("errors", [(1, 0.3, 0.2), (0.5, 0.5, 0.1)])
def test_the_band_against_a_monte_carlo(tmp_path, errors):
    (table, vapour), site = drying_field(), site_with_errors(tmp_path, *errors)
    table["LW_IN"] = 370.0
    low, et, high = daily_band(table, site)

    # A Latin hypercube: each error takes every quantile once.
    quantiles = [NormalDist().inv_cdf((n + 0.5) / DRAWS) for n in range(DRAWS)]
    draws = np.random.default_rng(1).permuted([quantiles] * 3, axis=1) * np.c_[list(errors)]
    surface, air, lai_error = np.repeat(draws, len(table), axis=1)
    many = pd.concat([table.assign(EA=vapour).drop(columns="RH")] * DRAWS)
    many = many.assign(
        T_SURFACE=many["T_SURFACE"] + surface, TA=many["TA"] + air, LAI=2.5 * (1 + lai_error)
    )
    depths = interrow.tseb(many, site)["LE_TSEB_PM"] * 7200 / (2.501e6 - 2361 * many["TA"])
    sums = depths.to_numpy().reshape(DRAWS, 4, 12).sum(axis=2)

    limits = np.quantile(sums, [0.05, 0.95], axis=0)
    covered = ((low <= sums) & (sums <= high)).mean(axis=0)
    misses = np.abs(limits - [low, high]) / (limits[1] - limits[0])
    print(f"ET {et.round(2)}: covered {covered}, limits off by {misses.max(0).round(2)} of width")
    assert misses.max() < 0.1
    assert_allclose(covered[:3], 0.9, atol=0.03)
    assert covered[3] > 0.75  # over dry soil the draws crowd about the low limit


@pytest.mark.parametrize("method", [None, "eto", "temp"])
@pytest.mark.parametrize(("column", "errors"), [("T_SURFACE", (1, 0, 0)), ("TA", (0, 1, 0))])
def test_one_error_alone_gives_the_runs_at_its_quantiles(tmp_path, column, errors, method):
    """Vapour pressure is held, and the modelled sky and reference ET follow the air."""
    table, vapour = (values[:24] for values in drying_field())
    site, name = site_with_errors(tmp_path, *errors), "ET_TSEB_PM"
    if method:
        table["T_SURFACE"] = table["T_SURFACE"].where(table.index.hour == 14)
        name += f"_BY_{method.upper()}"
        text = site.path.read_text() + f'\n[scaling]\nmethod = "{method}"'
        site = site_with(tmp_path, text, station="")
    low, _, high = daily_band(table, site, name)
    biased = (table.assign(EA=vapour, **{column: table[column] + bias}) for bias in (-1.645, 1.645))
    expected = np.sort([interrow.run(variant, site).daily[name] for variant in biased], axis=0)
    assert_allclose([low, high], expected, rtol=1e-3)


def test_the_band_survives_fog_and_keeps_to_whole_days(tmp_path):
    table = weather(days=2).assign(RH=100.0)
    table.loc["2026-07-02 12:00", "WS"] = np.nan
    low, et, high = daily_band(table, site_with(tmp_path, CANOPY))
    assert 0 <= low[0] < et[0] < high[0]
    assert np.isnan([low[1], high[1]]).all()


@pytest.mark.parametrize(("text", "passes"), [("", 3), ("[uncertainty]\nenabled = false", 0)])
def test_the_band_costs_three_passes_of_the_energy_balance(tmp_path, monkeypatch, text, passes):
    forms, compute = [], tseb.compute
    monkeypatch.setattr(
        tseb, "compute", lambda inputs, form: forms.append(form) or compute(inputs, form)
    )
    days = interrow.run(weather(days=1), site_with(tmp_path, CANOPY + text)).daily
    assert forms == ["pm", "pt"] + ["pm"] * passes
    assert ("ET_TSEB_PM_LOW" in days) == bool(passes)
