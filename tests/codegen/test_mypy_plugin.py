"""Strict mypy sees the types of compiled functions and the fields of records."""

import re
import subprocess
import sys

from tests.conftest import ROOT

# A line that mypy must reject ends with "# !" and some words of the error. It accepts the others.
SNIPPET = """
import numpy as np

from interrow.compiled import Floats, Records, across_rows, columns, over_rows, records
from interrow.solvers.profile import Profile, eliminate, rooted_thickness
from interrow_core.stress import stress_index
from interrow_core.sun import Location, Sun, locate_sun

index: Floats = over_rows(stress_index, np.zeros(3), 20, [30.0])
over_rows(stress_index, "a")  # ! incompatible type "str"
over_rows(stress_index, "a", 20.0, 30.0)  # ! incompatible type "str"
over_rows(stress_index, 25.0, 20.0)  # ! Too few arguments
over_rows(stress_index, 25.0, 20.0, 30.0, 1.0)  # ! Too many arguments

sun, place = records(Sun, 3, hours=1.0), records(Location)
over_rows(locate_sun, sun, place[0], 1, index, 1.0)
over_rows(locate_sun, place, sun, 1, 12, 1)  # ! Record[Location]
over_rows(locate_sun, sun, index, 1, 12, 1)  # ! Argument 3
over_rows(stress_index, sun, 20.0, 30.0)  # ! Record[Sun]
across_rows(locate_sun, {"hours": index}, columns(Location), 1, 12, 1)
across_rows(locate_sun, sun, columns(Sun), 1, 12, 1)  # ! expected "type[Location]"
wrong: Records[Location] = sun[1:]  # ! Incompatible types in assignment

records(Sun, huors=1.0)  # ! "Sun" has no field "huors"; maybe "hours"?
records(Sun, hours="a")  # ! incompatible type "str"
columns(Sun, huors=1.0)  # ! no field "huors"
columns(Sun)["huors"]  # ! no field "huors"
sun["hours"] = sun[1:]["hours"].sum() + sun[0]["hours"]
sun["huors"]  # ! no field "huors"
sun["huors"] = 1.0  # ! no field "huors"
sun[index > 0].copy()["huors"]  # ! no field "huors"
sun[0]["huors"]  # ! no field "huors"

profile = records(Profile)
over_rows(rooted_thickness, profile, profile["cells"][0])
over_rows(eliminate, profile, 2.5)  # ! incompatible type "float"
profile["cells"][0]["soil"]["saturation"] = 0.4
profile["cells"][0]["soil"]["saturaton"]  # ! "Hydraulics" has no field "saturaton"
"""


def test_mypy_rejects_wrong_calls_and_misspelt_fields(tmp_path):
    (path := tmp_path / "snippet.py").write_text(SNIPPET)
    # Imports are followed in silence, because `make lint` checks the rest of the project.
    options = ["--follow-imports=silent", f"--cache-dir={ROOT / 'build' / 'mypy-plugin-test'}"]
    command = [sys.executable, "-m", "mypy", *options, path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    errors = re.findall(r"snippet\.py:(\d+): error: (.*)", done.stdout)
    expected = {
        str(number): line.partition("# ! ")[2]
        for number, line in enumerate(SNIPPET.splitlines(), 1)
        if "# ! " in line
    }
    assert {number for number, _ in errors} == set(expected), done.stdout + done.stderr
    for number, words in expected.items():
        assert any(words in message for line, message in errors if line == number), done.stdout
