"""Check that the manual's pages are current, and that what they name exists."""

import re

import pytest
import typer.main

from interrow.cli import app
from manual.__main__ import generated_pages
from tests.conftest import ROOT
from tests.docs.manual import PAGES, blocks, commands, prose, text_of


def test_the_generated_pages_are_current():
    pages = generated_pages().items()
    stale = [path.name for path, text in pages if path.read_text(encoding="utf-8") != text]
    assert not stale, "Run `make docs`, and commit these pages."


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_options_that_a_page_names_exist(page):
    named = re.findall(r"`(interrow [^`]+)`", prose(page).replace("\n", " "))
    named += [command for _, text in blocks(page, "sh") for command in commands(text)]
    for words in (text.split()[1:] for text in named if text.startswith("interrow ")):
        command = typer.main.get_command(app)
        while hasattr(command, "commands") and words and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        options = {name for parameter in command.params for name in parameter.opts} | {"--help"}
        assert {word for word in words if re.match("--?[a-z]", word)} <= options, words


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_a_page_names_exist(page):
    named = re.findall(r"\b(?:host|firmware|hil|shared_core|tests|tools)/[\w/.]+\w", prose(page))
    assert [path for path in named if not (ROOT / path).exists()] == []


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_the_links_of_a_page_work_as_plain_markdown(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if f"({page})" not in text_of("README.md")] == ["README.md"]
