"""Compare every function of the core in CPython, in MicroPython and compiled."""

import ast
import re
import subprocess
import sys

import numpy as np
import pytest

from codegen.introspection import modules_of
from codegen.to_cython import translate
from interrow.deploy.bundle import build_library
from interrow_hil.virtual_board import micropython_command, write_tree
from tests.conftest import ROOT
from tests.core.cases import FUNCTIONS, draw_cases, parse_output, program_for, run_compiled

each_function = pytest.mark.parametrize(
    "function", FUNCTIONS, ids=lambda function: function.__name__
)


@pytest.fixture(scope="module")
def bytecode(tmp_path_factory, real_interpreter):
    folder = tmp_path_factory.mktemp("core")
    write_tree(folder, build_library(module.__name__ for module in modules_of("interrow_core")))
    return folder


@each_function
def test_cpython_agrees_with_cython(function, capsys):
    cases = draw_cases(function, 1000, edges=True)
    exec(program_for(function, cases).replace("micropython, ", ""), {})
    in_python = parse_output(capsys.readouterr().out)
    np.testing.assert_allclose(in_python, run_compiled(function, cases), rtol=1e-12, atol=1e-12)


@each_function
def test_micropython_agrees_with_cython(function, bytecode):
    cases = draw_cases(function, 400, edges=True)
    (bytecode / "cases.py").write_text(program_for(function, cases))
    process = subprocess.run(
        [*micropython_command(8192), "cases.py"], cwd=bytecode, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stdout[-500:] + process.stderr
    expected = run_compiled(function, cases)
    np.testing.assert_allclose(parse_output(process.stdout), expected, rtol=1e-9, atol=1e-9)


@each_function
def test_usual_cases_reach_past_the_guards(function):
    """The comparisons above would prove little if nearly every result were NaN."""
    results = run_compiled(function, draw_cases(function, 50, edges=False))[:, -1]
    assert np.isfinite(results).mean() > 0.3


def test_kernels_make_no_python_calls(tmp_path):
    (tmp_path / "kernels.pyx").write_text(translate(modules_of("interrow_core")))
    subprocess.run([sys.executable, "-m", "cython", "kernels.pyx"], cwd=tmp_path, check=True)
    source = re.sub(r"/\*.*?\*/", "", (tmp_path / "kernels.c").read_text(), flags=re.S)
    bodies = re.findall(
        r"^static [^\n;]* __pyx_f_7kernels_\w+\([^\n]*\{\n(.*?)^\}", source, re.S | re.M
    )
    assert len(bodies) >= 2 * len(FUNCTIONS)
    calls = set(re.findall(r"\b(\w*Py\w*)\s*\(", "\n".join(bodies)))
    assert not calls


def test_core_imports_only_math():
    imported = {
        (node.module if isinstance(node, ast.ImportFrom) else node.names[0].name).split(".")[0]
        for path in (ROOT / "shared_core/interrow_core").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert imported == {"math", "typing", "interrow_core"}
