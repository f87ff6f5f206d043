"""Follow the guide to extending interrow, step by step, in a copy of the package."""

import json
import re
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.conftest import ROOT, eventually
from tests.docs.manual import blocks, commands, prose
from tests.docs.shell import Shell
from tests.host.support.service import started

PAGE = "docs/how-to/extending.md"
CALIBRATION = """
[calibrate]
model = "makkink"
targets = [{ variable = "LE" }]
parameters = [{ key = "site.elevation", bounds = [0, 2000] }]
"""


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Return a folder in which the guide's files and lines have been added and its commands run."""
    for folder in ("host/interrow", "docs/examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    text = " ".join(prose(PAGE).split())
    modules = re.findall(r"Create `(\S+)` in the folder `(\S+)`", text)
    for (name, folder), (_, code) in zip(modules, blocks(PAGE, "python"), strict=True):
        (tmp_path / folder / name).write_text(code)
    for line, name, path in re.findall(
        r"Add the line `(\S+)` at the end of `(\w+)` in `(\S+)`", text
    ):
        source = (tmp_path / path).read_text()
        (tmp_path / path).write_text(re.sub(rf"({name} = \[[^]]*)", rf"\1    {line}\n", source))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "host"))
    with Shell(tmp_path) as shell:
        for _, block in blocks(PAGE, "sh"):
            for command in commands(block):
                shell.run(command)
    return tmp_path


def test_the_new_model_and_reader_appear_wherever_the_guide_says(clone):
    acme = pd.read_csv(clone / "acme-results/intervals.csv", index_col="TIMESTAMP_END")
    assert acme.loc["2026-07-01 12:00":, "TA"].tolist() == pytest.approx([30, 31, 32])
    # FAO-56's tables give a slope of 0.243 at 30 degC, and 0.059 kPa/K at 1,100 m.
    assert acme["LE_MAKKINK"].iloc[0] == pytest.approx(0.65 * 0.243 / 0.302 * 905, rel=0.005)

    daily_et = pd.read_csv(clone / "results/daily.csv")["ET_MAKKINK"]
    compared = json.loads((clone / "results/run.json").read_text())["comparisons"]["ET"]
    totals = {estimate["column"]: estimate["total"] for estimate in compared}
    assert totals["ET_MAKKINK"] == pytest.approx(daily_et.sum())
    assert "s latent heat" in (clone / "results/report.html").read_text()
    units = json.loads(pq.read_schema(clone / "results/intervals.parquet").metadata[b"units"])
    assert (units["LE_MAKKINK"], units["FRACTION_MAKKINK"]) == ("W/m2", "1")

    # Hargreaves and Samani's equation, with 41.5 MJ/m2 above the air on 1 July (FAO-56, table 2.6).
    site = clone / "docs/examples/own-files.toml"
    logged = clone / "docs/examples/logger/july.dat"
    logged.write_text(re.sub("2026-07-01 09:00.*\n", "", logged.read_text()))
    with Shell(clone) as shell:
        shell.run(f"interrow run {site} -o gap")
    day = pd.read_csv(clone / "gap/daily.csv").iloc[0]
    factor = ((day["TA_MAX"] + day["TA_MIN"]) / 2 + 17.8) * (day["TA_MAX"] - day["TA_MIN"]) ** 0.5
    assert day["ET_HARGREAVES"] == pytest.approx(0.0023 * factor * 41.5 / 2.45, rel=0.02)
    assert day["ET_HARGREAVES_FILLED"] == pytest.approx(1 / 24)
    site.write_text(site.read_text().replace("[site]", '[site]\nid = "north"') + CALIBRATION)
    with Shell(clone) as shell:
        shell.run(f"interrow calibrate {site} --sensitivity oat -o fit")
    assert "mean LE" in (clone / "fit/sensitivity.csv").read_text()

    with started(clone, site) as service:
        eventually(lambda: service.api("sites/north")["results"])
        assert b"ET_MAKKINK" in service.get("/sites/north/daily.csv")[1]
        assert b"ET_MAKKINK" in service.get("/sites/north")[1]
