"""Find the manual's pages, and the examples in them."""

import re

from tests.conftest import ROOT

PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
]
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_COMMAND = re.compile(r".*<<END\n(?:.*\n)*?END$|(?:.*\\\n)*.+", re.MULTILINE)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return _FENCE.sub("", text_of(page))


def blocks(page, *languages):
    """Return the language and the text of each of the page's code blocks in these languages."""
    return [block for block in _FENCE.findall(text_of(page)) if block[0] in languages]


def commands(block):
    """Return the commands of a shell block, without comments and with their lines joined."""
    return [re.sub(r"\s+# .*$", "", text).replace("\\\n", "") for text in _COMMAND.findall(block)]
