"""Make the manual's Python reference from the numpydoc docstrings of the public names."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import griffe

import interrow

_INTRODUCTION = """\
# Python

These are the public names of the `interrow` package, and later releases keep them working.
Everything else in `interrow`, `interrow_core`, `interrow_logger` and `interrow_hil` may change.
[Use interrow from Python](../tutorials/python.md) shows how they fit together. The tests run every
example on this page.
"""


def _one_line(text: object) -> str:
    """Return a text as it must be written in a cell of a Markdown table."""
    return " ".join(str(text or "").split()).replace("|", "&#124;")


def _summary(documented: object) -> str:
    """Return the first paragraph of a docstring."""
    return _one_line((inspect.getdoc(documented) or "").partition("\n\n")[0])


def _signature(name: str, function: Any) -> str:
    """Return a function's call without annotations, since the table below it gives the types."""
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    bare = signature.replace(parameters=parameters, return_annotation=signature.empty)
    text = re.sub(r"<function .*? at 0x\w+>", "...", str(bare))  # Its address would vary.
    return f"```text\n{name}{text}\n```"


def _section_blocks(section: griffe.DocstringSection) -> Iterator[str]:
    """Yield the Markdown blocks of one section of a docstring."""
    match section:
        case griffe.DocstringSectionText():
            yield section.value
        case griffe.DocstringSectionParameters() | griffe.DocstringSectionAttributes():
            heading = section.kind.value.capitalize().removesuffix("s")
            rows = [
                f"| `{item.name}` | {_one_line(item.annotation)} | {_one_line(item.description)} |"
                for item in section.value
            ]
            yield "\n".join([f"| {heading} | Type | Meaning |", "|---|---|---|", *rows])
        case griffe.DocstringSectionReturns() | griffe.DocstringSectionRaises():
            for item in section.value:
                label = section.kind.value.capitalize()
                yield f"**{label}** `{item.annotation}`. {item.description}"
        case griffe.DocstringSectionExamples():
            yield "**Example**"
            for kind, text in section.value:
                is_code = kind is griffe.DocstringSectionKind.examples
                yield f"```pycon\n{text}\n```" if is_code else text
        case griffe.DocstringSectionAdmonition():
            yield f"**{section.title}.** {section.value.description}"
        case _:
            raise ValueError(f'The reference cannot show a "{section.kind.value}" section.')


def _docstring_blocks(documented: object) -> Iterator[str]:
    docstring = griffe.Docstring(inspect.getdoc(documented) or "")
    for section in griffe.parse_numpy(docstring, warnings=False):
        yield from _section_blocks(section)


def _entry_blocks(name: str, value: Any) -> Iterator[str]:
    """Yield the blocks that document a public function, or a class and its public methods."""
    yield f"## `{name}`"
    if not inspect.isclass(value):
        yield _signature(f"interrow.{name}", value)
    yield from _docstring_blocks(value)
    for method_name, method in vars(value).items() if inspect.isclass(value) else ():
        if inspect.isfunction(method) and not re.match("_|model_", method_name):
            yield f"### `{name}.{method_name}`"
            yield _signature(method_name, method)
            yield from _docstring_blocks(method)


def render() -> str:
    """Return the page: a table of all the public names, and then an entry for each."""
    public = {name: getattr(interrow, name) for name in dir(interrow) if name[0] != "_"}
    names = sorted(public, key=lambda name: (inspect.isclass(public[name]), name))
    rows = [f"| [`{name}`](#{name.lower()}) | {_summary(public[name])} |" for name in names]
    blocks = [_INTRODUCTION.strip(), "\n".join(["| Name | Purpose |", "|---|---|", *rows])]
    for name in names:
        blocks += _entry_blocks(name, public[name])
    return "\n\n".join(blocks) + "\n"
