import ast
import re
from pathlib import Path

import interrow
from tests.conftest import ROOT


def test_type_checkers_see_the_names_that_scripts_get():
    tree = ast.parse(Path(interrow.__file__).read_text(encoding="utf-8"))
    typed = {
        name.asname: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("interrow")
        if node.module != "interrow.version"
        for name in node.names
    }
    assert typed == {name: getattr(interrow, name).__module__ for name in interrow.__all__}


def test_the_manual_lists_exactly_the_public_names():
    page = (ROOT / "docs/getting-started.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page.partition("### The public names")[2], re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(rows))) == sorted(interrow.__all__)
