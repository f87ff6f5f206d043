"""Make the manual's reference of commands from the same texts that `--help` shows."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer
import typer.main

from interrow.cli import app

_INTRODUCTION = """\
# Commands

Every command prints its options when you add `--help`. It ends with status 0 if it succeeds, 1 if
its input is bad or a check fails, and 2 if it was called wrongly. Progress and warnings go to
standard error. A command replaces its outputs whole or not at all.
"""
_REMARKS = re.compile(r"\[([^]]*)\]$")


def _remarks_as_sentences(remarks: re.Match[str]) -> str:
    """Spell out the remarks that Typer puts in brackets, such as [default: 3; 1<=x<=120]."""
    sentences = []
    for remark in remarks[1].split("; "):
        remark = re.sub(r"(\S+)<=x<=(\S+)", r"from \1 to \2", remark).replace("x>=", "at least ")
        sentences.append(f"{remark[0].upper()}{remark[1:]}.")
    return " ".join(sentences)


def _parameter_row(parameter: Any, context: typer.Context) -> str:
    """Return the table row of an argument or an option."""
    spelling, meaning = parameter.get_help_record(context)
    spelling = re.sub(r"<(?:list\[)?(\w+\|[\w|]+)\]?>", r"\1", spelling)  # A choice of words.
    spelling = re.sub(r" <.*>", "", spelling).replace("|", " or ")  # A Python type.
    meaning = _REMARKS.sub(_remarks_as_sentences, " ".join(meaning.split()))
    return f"| `{spelling}` | {meaning.replace('|', '&#124;').replace('<', '&lt;')} |"


def _command_blocks(command: Any, path: str) -> Iterator[str]:
    """Yield the Markdown blocks of a command, and then those of its subcommands."""
    if subcommands := getattr(command, "commands", None):
        for name, subcommand in subcommands.items():
            yield from _command_blocks(subcommand, f"{path} {name}")
        return
    context = typer.Context(command, info_name=path)
    yield f"## `{path}`"
    usage = re.sub("[{}]", "", " ".join(command.collect_usage_pieces(context)))
    yield f"```text\n{path} {usage}\n```"
    yield inspect.cleandoc(command.help)
    rows = [
        _parameter_row(parameter, context)
        for parameter in command.params
        if not getattr(parameter, "hidden", False)
    ]
    yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows])


def render() -> str:
    """Return the page, with a section for each command."""
    blocks = _command_blocks(typer.main.get_command(app), "interrow")
    return "\n\n".join([_INTRODUCTION.strip(), *blocks]) + "\n"
