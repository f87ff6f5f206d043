"""Turn the text of a module into Python, plain and vector functions that a test can call."""

import importlib.util
import json
import os
import platform
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from codegen import to_cython, to_lanes
from codegen.introspection import full_name, public_functions_of
from interrow.compiled import dtype_of, has_lanes
from tests.conftest import lacking, program

PREAMBLE = """\
from math import acos, asin, atan, atan2, copysign, cos, exp, floor, fmod, isnan, log, pow, sin, sqrt, tan
from typing import Final
"""


def _import(path, name):
    specification = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def load(folder, source):
    """Write a module called `sample` in a package named after its folder, and import it."""
    path = folder / "sample.py"
    path.write_text(source, "utf-8")
    module = _import(path, f"{folder.name}.sample")
    sys.modules[module.__name__] = module
    return module


def _compile(folder, files, flags, libraries):
    """Build and import an extension. The first of the files is its Cython."""
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    cython_file, *c_files = files
    name = Path(cython_file).stem
    compiler, *linking = shlex.split(sysconfig.get_config_var("LDSHARED"))
    headers = [sysconfig.get_path("include"), Path(to_lanes.__file__).parent]
    compiling = [program(compiler), "-fPIC", *flags, *(f"-I{path}" for path in headers)]
    compiling += [f"{name}.c", *c_files, "-o", f"{name}.so", *linking]
    compiling += [f"-l{library}" for library in libraries]
    for command in ([sys.executable, "-m", "cython", cython_file], compiling):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
    return _import(folder / f"{name}.so", name)


def require_vector_path():
    """Skip the test on a system that has no vector path."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("there is no vector path for this system")
    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(os.environ, "INTERROW_PLAIN", raising=False)
        if not has_lanes():
            lacking("The vector extension")


class Build:
    """The functions of a module, compiled for one path: "plain", "double" or "single".

    Calling a build is like calling `over_rows`. On the vector path, it compiles only `entries`.
    """

    def __init__(self, module, path, entries=None, remembered=()):
        folder = Path(module.__file__).parent / path
        self._is_plain = path == "plain"
        if self._is_plain:
            files = {"_plain.pyx": to_cython.translate([module])}
            self._extension = _compile(folder, files, to_cython.COMPILER_FLAGS, ["m"])
            signatures = json.loads(self._extension.SIGNATURES)
            self._numbers = {name: number for name, (number, *_) in signatures.items()}
        else:
            require_vector_path()
            files = to_lanes.translate({path: entries or public_functions_of([module])}, remembered)
            self._extension = _compile(folder, files, to_lanes.COMPILER_FLAGS, to_lanes.LIBRARIES)
            self._numbers = self._extension.NUMBERS

    def __call__(self, function, *arguments):
        *parameters, result = map(to_cython.layout_of, function.__annotations__.values())
        arrays = [
            np.atleast_1d(np.asarray(argument, dtype_of(layout)))
            for argument, layout in zip(arguments, parameters, strict=True)
        ]
        rows = max(map(len, arrays))
        results = [np.empty(rows, result)] if result else []
        number = self._numbers[full_name(function)]
        self._extension.run(number, rows, arrays + results, by_number=not self._is_plain)
        return results[0] if results else np.empty(0)
