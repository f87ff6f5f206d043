"""Every command and example in the manual is run, page by page, as a reader would."""

import json
import os
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.main

import interrow
from interrow.cli import app
from interrow.pipeline.registry import METHODS
from interrow.readers import files
from interrow.site.file import Site
from interrow_hil.scenario.file import load_scenario
from tests.conftest import ROOT
from tests.docs.desk import EXAMPLES, lay_out
from tests.docs.manual import PAGES, blocks, commands, prose, text_of
from tests.host.support.columns import PLACE, hours_of, site_with

# Commands that are slow, or need a board, a cluster or records, and the test that runs each.
ELSEWHERE = {
    r"pip install|python3 -m venv|make demo|interrow demo --days 1": "test_installation.py",
    r"interrow hil everything": "hil/test_scenarios.py",
    r"interrow logger (deploy|status|pull)": "hil/test_serial_tools.py",
    r"interrow run station.toml": "hil/test_demo.py",
    r"interrow demo --serve": "host/service/test_page.py",
    r"interrow (calibrate site.toml|simulate fit/)": "host/calibration/test_calibrate.py",
    r"dask |.* --scheduler": "host/parallel/test_jobs.py",
}
# These would run the tests again, or change the machine.
NOT_RUN = r"make (test|bench)|systemctl |chown "
# A test listens on loopback alone, and on ports that are free.
IN_A_TEST = {"0.0.0.0": "127.0.0.1", " --broker-port 8883": "", "/etc/": "etc/"}
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def serve_until_ready(command, folder):
    line = f"exec {command} --port 0 --broker-port 0"
    options = {"cwd": folder, "env": ENVIRONMENT, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(["bash", "-c", line], **options) as process:
        said = []
        for said_line in process.stderr:
            said.append(said_line)
            if said_line.startswith("Page: "):
                process.send_signal(signal.SIGTERM)
    assert process.returncode == 0, f"{command}\n{''.join(said)}"


def run(command, folder):
    if command.startswith("interrow init"):
        (folder / "site.toml").unlink()
    if command.startswith("interrow serve"):
        return serve_until_ready(command, folder)
    if "-o records.sqlite" in command:
        for old in folder.glob("records.sqlite*"):
            old.rename(folder / f"old-{old.name}")
    done = subprocess.run(
        ["bash", "-c", command], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return None


@pytest.mark.parametrize("page", [it for it in PAGES if blocks(it, "sh", "python")])
def test_a_pages_commands_and_python_run(page, tmp_path, monkeypatch):
    lay_out(tmp_path)
    own_files = (tmp_path / "site.toml").read_text()
    monkeypatch.chdir(tmp_path)
    for language, text in blocks(page, "sh", "python"):
        (tmp_path / "site.toml").write_text(own_files)
        if language == "python":
            exec(compile(text, page, "exec"), {})
            continue
        for command in commands(text):
            for written, used in IN_A_TEST.items():
                command = command.replace(written, used)
            if not re.match("|".join([NOT_RUN, *ELSEWHERE]), command):
                run(command, tmp_path)


def test_the_new_reader_and_model_work_once_listed(tmp_path, monkeypatch):
    reader, model = {}, {}
    for names, (_, text) in zip((reader, model), blocks("extending.md", "python"), strict=True):
        exec(text, names)
    monkeypatch.setattr(files, "TEXT_FORMATS", [SimpleNamespace(**reader)])
    (tmp_path / "acme.txt").write_text("Acme time,TA\n2026-07-01 12:00,21\n2026-07-01 13:00,22\n")
    assert files.read_sheet(tmp_path / "acme.txt").format == "Acme"

    monkeypatch.setitem(METHODS, "residual", model["METHOD"])
    table = hours_of(2, TA=20.0, NETRAD=150.0, G=10.0, H=26.4)
    daily = interrow.run(table, site_with()).daily
    assert daily["ET_RESIDUAL"].tolist() == pytest.approx([4.0, 4.0], abs=0.01)  # 28.4 W/m2 a mm


def test_what_is_run_elsewhere_has_a_test_there():
    assert all((ROOT / "tests" / it).is_file() for it in ELSEWHERE.values())


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_options_that_a_page_names_exist(page):
    named = re.findall(r"`(interrow [^`]+)`", prose(page).replace("\n", " "))
    named += [it for _, text in blocks(page, "sh") for it in commands(text)]
    for words in (it.split()[1:] for it in named if it.startswith("interrow ")):
        command = typer.main.get_command(app)
        while hasattr(command, "commands") and words and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        known = {name for it in command.params for name in it.opts} | {"--help"}
        assert {it for it in words if re.match("--?[a-z]", it)} <= known, words


@pytest.mark.parametrize("page", [it for it in PAGES if blocks(it, "toml", "json")])
def test_a_pages_settings_load(page, tmp_path):
    for language, text in blocks(page, "toml", "json"):
        if language == "json":
            json.loads(text)
        elif "fault" in (given := tomllib.loads(text)):
            (tmp_path / "station.toml").write_text((EXAMPLES / "station.toml").read_text())
            (tmp_path / "scenario.toml").write_text(text)
            load_scenario(str(tmp_path / "scenario.toml"))
        else:
            if isinstance(given.get("input"), dict):  # the keys under one [[input]]
                given["input"] = [given["input"]]
            soil = {"bulk_density": 1.3} | given.pop("soil", {})
            Site.model_validate({"site": PLACE, "soil": soil} | given)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", it.lower()).replace(" ", "-") for it in headings}


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        assert not anchor or anchor in anchors(path.name), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert [it for it in PAGES if f"(docs/{it})" not in text_of("README.md")] == ["README.md"]
