"""Make the manual's reference of commands from the same texts that `--help` shows."""

import inspect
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


def _parameter_row(parameter: Any, context: typer.Context) -> str:
    """Return the table row of an argument or an option."""
    spelling, meaning = parameter.get_help_record(context)
    meaning = " ".join(meaning.split()).replace("|", "&#124;").replace("<", "&lt;")
    return f"| `{spelling.replace('|', ' or ')}` | {meaning} |"


def _command_blocks(command: Any, path: str) -> Iterator[str]:
    """Yield the Markdown blocks of a command, and then those of its subcommands."""
    if subcommands := getattr(command, "commands", None):
        for name, subcommand in subcommands.items():
            yield from _command_blocks(subcommand, f"{path} {name}")
        return
    context = typer.Context(command, info_name=path)
    yield f"## `{path}`"
    yield f"```text\n{path} {' '.join(command.collect_usage_pieces(context))}\n```"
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
