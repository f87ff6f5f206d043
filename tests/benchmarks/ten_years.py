"""Ten years of half-hours in 60 columns, with gaps and faults, through `interrow run`.

Every model of a fixed station runs. The peer is pandas, reading the same file and writing it
again. Usage: ten_years.py [MINUTES_A_ROW [FOLDER_TO_KEEP]]; 3 minutes is ten times the size.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SECONDS, MEGABYTES, REPORT_MEGABYTES = 15, 1000, 15  # the limits, for half-hours
PITS, DEPTHS = range(1, 6), (1, 2, 3, 4)
PIT = """
[[soil.pits]]
name = "{0}"
position = 0.{0}
plate = "G_PLATE_{0}"
layers = [
  {{ bottom = 0.04, temperature = "TS_{0}_1_1", water = "SWC_{0}_1_1" }},
  {{ bottom = 0.08, temperature = "TS_{0}_2_1", water = "SWC_{0}_2_1" }},
]
"""
SITE = """
[site]
latitude = 35.19
longitude = -102.1
elevation = 1170
utc_offset = -6
[[input]]
files = ["years.csv"]
[canopy]
crop = "cotton"
row_spacing = 0.76
[soil]
bulk_density = 1.35
""" + "".join(map(PIT.format, PITS))
PEER = "import pandas; pandas.read_csv('years.csv', parse_dates=[0]).to_csv('copy.csv')"


def write_years(path, minutes):
    import numpy as np
    import pandas as pd

    random, per_day = np.random.default_rng(1), 1440 // minutes
    time = (np.arange(3652 * per_day) + 0.5) / per_day
    season = -np.cos(2 * np.pi * (time - 15) / 365.25)

    def noise(spread):
        return random.normal(0, spread, len(time))

    def drift(spread):
        return np.interp(time, np.arange(3654), random.normal(0, spread, 3654))

    def wave(peak_hour):
        return np.cos(2 * np.pi * (time - peak_hour / 24))

    tilt, latitude = -0.409 * np.cos(2 * np.pi * (time + 10) / 365.25), np.radians(35.19)
    sun = np.sin(tilt) * np.sin(latitude) + np.cos(tilt) * np.cos(latitude) * wave(12.8)
    light = 1020 * sun.clip(0) * (0.85 + drift(0.2) + noise(0.03)).clip(0.2, 1)
    air = 15 + 11 * season + 6 * wave(16) + drift(3) + noise(0.2)
    surface = air - 1.5 + light / 170 + noise(0.2)
    down, up = (5.67e-8 * (celsius + 273.15) ** 4 for celsius in (air - 15 + drift(3), surface))
    net, wind = 0.8 * light + down - up, (3 + wave(15) + drift(1) + noise(0.4)).clip(0.3)
    leaves = 0.2 + 3 * season.clip(0)
    columns = {
        "TA": air,
        "RH": (55 - 20 * wave(16) + drift(8) + noise(1)).clip(5, 99),
        "PA": 88 + drift(0.4) + noise(0.02),
        "WS": wind,
        "WD": (200 + drift(60) + noise(15)) % 360,
        "USTAR": 0.1 * wind + abs(noise(0.02)),
        "P": random.exponential(1, len(time)) * (random.random(len(time)) < 0.001 * minutes),
        "SW_IN": light,
        "SW_OUT": 0.2 * light,
        "LW_IN": down,
        "LW_OUT": up,
        "NETRAD": net,
        "G": 0.12 * net + noise(4),
        "H": 0.27 * net + noise(12),
        "LE": 0.45 * net.clip(0) + noise(12),
        "T_CANOPY": surface,
        "LAI": leaves,
        "CANOPY_HEIGHT": 0.1 + 0.28 * leaves,
        "CANOPY_WIDTH": 0.1 + 0.2 * leaves,
        "BATTERY": 12.6 + light / 1000 + noise(0.02),
    }
    for pit in PITS:
        columns[f"G_PLATE_{pit}"] = 40 * wave(15) + noise(2)
        for depth in DEPTHS:
            soil = 16 + 10 * season + 6 / depth * wave(14 + depth) + drift(1) + noise(0.02)
            columns[f"TS_{pit}_{depth}_1"] = soil
        for depth in DEPTHS[:3]:
            columns[f"SWC_{pit}_{depth}_1"] = 24 + drift(2) + noise(0.05)
    for name, values in columns.items():
        if not name.startswith(("LAI", "CANOPY")):
            for first in random.integers(len(time), size=60):
                values[first : first + int(random.lognormal(-2.5, 1.8) * per_day) + 1] = np.nan
    columns["TA"][random.integers(len(time), size=40)] += 25
    columns["RH"][900 * per_day : 915 * per_day] = 41.5
    columns["TS_2_1_1"][2000 * per_day : 2090 * per_day] = 850
    ends = pd.date_range("2015-01-01", periods=len(time) + 1, freq=f"{minutes}min")[1:]
    table = pd.DataFrame(columns, ends.rename("TIMESTAMP")).round(3)
    assert len(table.columns) == 60
    table[(time < 1500) | (time > 1520)].to_csv(path)


def measure(folder, *arguments):
    """Return the seconds, seconds of CPU and peak megabytes of a whole process."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(minutes="30", keep=None):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(keep or name)
        (folder / "site.toml").write_text(SITE)
        # In a process of its own, since a child's peak memory starts from its parent's.
        measure(folder, Path(__file__).absolute(), "--write", minutes)
        _, peer, _ = measure(folder, "-c", PEER)
        wall, cpu, memory = measure(folder, "-m", "interrow", "run", "site.toml", "-o", "out")
        report = (folder / "out/report.html").stat().st_size / 1e6
    print(
        f"Rows of {minutes} minutes: {wall:.1f} s ({cpu:.1f} of CPU, {cpu / peer:.1f} times "
        f"pandas' {peer:.1f}); {memory:.0f} MB; a report of {report:.1f} MB"
    )
    size = 30 / int(minutes)
    # On a busy machine the CPU time is the fairer, and with threads the time on the clock.
    if min(wall, cpu) > SECONDS * size or memory > MEGABYTES * size or report > REPORT_MEGABYTES:
        sys.exit("That is over a limit.")


if sys.argv[1:2] == ["--write"]:
    write_years("years.csv", int(sys.argv[2]))
else:
    main(*sys.argv[1:])
