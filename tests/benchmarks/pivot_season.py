"""A season of one-minute readings from 12 IRTs, in 1,080 zones, through `interrow run`.

The peer is pandas, reading the same file and writing it again. Usage: pivot_season.py [DAYS]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.host.support.tables import as_csv, site_with, weather

DAYS = int(sys.argv[1]) if len(sys.argv) > 1 else 120
IRTS = ", ".join(f'{{ column = "T_CANOPY_{n}", radius = {n * 33 - 16} }}' for n in range(1, 13))
SITE = f"""
[[input]]
files = ["season.csv"]
[canopy]
crop = "cotton"
row_spacing = 0.76
observations = [
  {{ date = 2026-05-25, lai = 0.2, height = 0.15, width = 0.12 }},
  {{ date = 2026-08-15, lai = 3.5, height = 1.0, width = 0.76 }},
]
[pivot]
rings = {list(range(0, 397, 33))}
sector = 4
zenith = 45
reference = "T_CANOPY_REF"
irts = [{IRTS}]
"""

table = weather(first="2026-05-25", days=DAYS, minutes=1).rename(
    columns={"T_CANOPY": "T_CANOPY_REF"}
)
random, minutes = np.random.default_rng(1), np.arange(len(table))
table["PIVOT_ANGLE"] = (0.8 * minutes % 360).round(1)  # round in 7.5 hours, to see every zone
for n in range(1, 13):
    dryness = 4 + 4 * np.sin(np.radians(table["PIVOT_ANGLE"]) + n)
    warmth = dryness * table["SW_IN"] / 950 + random.normal(0, 0.2, len(table))
    table[f"T_CANOPY_{n}"] = (table["T_CANOPY_REF"] + warmth).round(2)

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "season.csv").write_text(as_csv(table))
    site_with(folder, SITE)
    began = time.perf_counter()
    pd.read_csv(folder / "season.csv", parse_dates=[0]).to_csv(folder / "copy.csv")
    peer, began = time.perf_counter() - began, time.perf_counter()
    command = [sys.executable, "-m", "interrow", "run", "site.toml", "-o", "out"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    ours, usage = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    zones = pd.read_csv(folder / "out/zones.csv")
print(
    f"{len(zones):,} zone-days, {zones['ET'].count():,} with ET: {ours:.1f} s "
    f"({usage.ru_utime + usage.ru_stime:.1f} of CPU), {ours / peer:.0f} times pandas' {peer:.1f} s; "
    f"{usage.ru_maxrss / 1024:.0f} MB"
)
