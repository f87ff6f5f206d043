import ast
from pathlib import Path

import interrow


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
