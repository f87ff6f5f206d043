"""Run every command, example file and docstring example of the manual, as a reader would."""

import doctest
import json
import re
import tomllib

import pandas as pd
import pytest

import interrow
from interrow.site.file import Site
from interrow_hil.scenario.file import load_scenario
from tests.conftest import ROOT
from tests.conftest import interrow as run_interrow
from tests.docs.manual import PAGES, blocks, commands
from tests.docs.shell import Shell
from tests.docs.user_files import EXAMPLES, make_user_folder
from tests.host.support.columns import PLACE

EXTENDING = "docs/how-to/extending.md"  # test_extending.py follows this page.
SLOW_PAGES = ("docs/how-to/calibrate.md", "docs/how-to/test-a-logger.md")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.long] * (page in SLOW_PAGES))
        for page in PAGES
        if blocks(page, "sh", "python") and page != EXTENDING
    ],
)
def test_the_commands_and_python_of_a_page_run(page, tmp_path, monkeypatch, real_interpreter):
    make_user_folder(tmp_path)
    site_text, namespace = (tmp_path / "site.toml").read_text(), {}
    monkeypatch.chdir(tmp_path)
    with Shell(tmp_path) as shell:
        for language, text in blocks(page, "sh", "python"):
            (tmp_path / "site.toml").write_text(site_text)
            if language == "python":
                exec(compile(text, page, "exec"), namespace)
            else:
                for command in commands(text):
                    shell.run(command)


def test_the_tutorial_prints_the_results_that_it_shows(tmp_path):
    output = run_interrow("run", EXAMPLES / "own-files.toml", "-o", "results", cwd=tmp_path).stdout
    assert ("text", output) in blocks("docs/tutorials/own-files.md", "text")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml", "json")])
def test_the_settings_of_a_page_load(page, tmp_path):
    for language, text in blocks(page, "toml", "json"):
        if language == "json":
            json.loads(text)
        elif "fault" in (settings := tomllib.loads(text)):
            (tmp_path / "station.toml").write_text((EXAMPLES / "station.toml").read_text())
            (tmp_path / "scenario.toml").write_text(text)
            load_scenario(str(tmp_path / "scenario.toml"))
        else:
            if isinstance(settings.get("input"), dict):  # These are the keys of one [[input]].
                settings["input"] = [settings["input"]]
            soil = {"bulk_density": 1.3} | settings.pop("soil", {})
            Site.model_validate({"site": PLACE, "soil": soil} | settings)


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.toml")))
def test_the_commands_at_the_top_of_an_example_file_run(example, tmp_path, real_interpreter):
    printed = re.findall(r"^#   (interrow .*)", (EXAMPLES / example).read_text(), re.MULTILINE)
    assert any(f"docs/examples/{example}" in command for command in printed)
    make_user_folder(tmp_path)
    with Shell(tmp_path) as shell:
        for command in printed:
            shell.run(command)


@pytest.mark.parametrize("example", ["calibrate", "wheat-maize"])
def test_the_printed_command_makes_the_simulated_weather_again(example, tmp_path):
    command = re.search("# from: (.*)", (EXAMPLES / f"{example}.toml").read_text())[1]
    make_user_folder(tmp_path)
    with Shell(tmp_path) as shell:
        shell.run(f"{command} > again.csv")
    shipped = pd.read_csv(EXAMPLES / f"{example}-weather.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "again.csv"), shipped, atol=0.11)


@pytest.mark.parametrize("name", interrow.__all__)
def test_the_docstring_example_of_a_public_name_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = doctest.DocTestParser().get_doctest(getattr(interrow, name).__doc__, {}, name, "", 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples)
    assert attempted
    assert not failed
