"""Finds the source files that run on MicroPython, and trims them for a board."""

import ast
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_ONLY_FOR_TYPES = ("typing", "collections.abc", "__future__", "interrow_logger.hints")


def find_source_file(module: str) -> Path | None:
    """Return the file of a module in an `interrow_*` package, without running it, or None."""
    package, *submodules = module.split(".")
    if not package.startswith("interrow_"):
        return None
    spec = find_spec(package)
    assert spec is not None and spec.origin is not None
    path = Path(spec.origin).parent.joinpath(*submodules)
    return next(
        (file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None
    )


class _Trimmer(ast.NodeTransformer):
    """Removes docstrings, annotations and `SPEC`, and turns private constants into `const()`."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        return ast.Pass() if node.module in _ONLY_FOR_TYPES else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        return ast.Pass() if ast.unparse(node.targets[0]) == "SPEC" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if node.value is None:
            return ast.Pass()
        value, name = node.value, ast.unparse(node.target)
        is_literal = isinstance(value, ast.Constant) and isinstance(value.value, int | bytes)
        if is_literal and name.startswith("_") and ast.unparse(node.annotation) == "Final":
            value = ast.Call(ast.Name("const"), [value], [])  # folded away by the compiler
        return ast.Assign([node.target], value, lineno=node.lineno)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)


def parse_and_trim(path: Path) -> ast.Module:
    """Return a file's syntax tree, without what only people and type checkers read."""
    tree: ast.Module = _Trimmer().visit(ast.parse(path.read_text(encoding="utf-8")))
    return tree


def _imports(node: ast.AST) -> Iterable[str]:
    """Yield the names that a module imports as it loads.

    Imports inside functions are left out, so that a board gets such a module only if it is named.
    """
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom) and child.module:
            yield child.module
            yield from (f"{child.module}.{alias.name}" for alias in child.names)
        elif not isinstance(child, ast.FunctionDef):
            yield from _imports(child)


@cache
def _text_and_imports(path: Path) -> tuple[str, list[str]]:
    tree = parse_and_trim(path)
    return ast.unparse(tree) + "\n", list(_imports(tree))


def collect_sources(modules: Iterable[str]) -> dict[str, str]:
    """Return the trimmed source of these modules and all their imports, by path under lib/."""
    sources: dict[str, str] = {}
    pending, visited = list(modules), set()
    while pending:
        module = pending.pop()
        if module not in visited and (path := find_source_file(module)):
            visited.add(module)
            text, imports = _text_and_imports(path)
            suffix = "/__init__.py" if path.name == "__init__.py" else ".py"
            sources[module.replace(".", "/") + suffix] = text
            pending += [module.rpartition(".")[0], *imports]
    return dict(sorted(sources.items()))
