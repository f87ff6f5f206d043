"""Time a day of simulated 20 Hz data through `interrow eddy`: in 48 files, in one, and as TOB1.

The peer is fluxpart, given the Python that has it. With real files too, the fluxes are compared.
Usage: python -m tests.benchmarks.eddy [PYTHON_WITH_FLUXPART [TOA5_FILE...]]
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SECONDS, MEGABYTES = 10, 500
# fluxpart reads, screens, and corrects for density. It neither rotates, nor removes lag, nor
# corrects a sonic's temperature, so "like" does those to its samples first, in the plainest way.
PEER = """
import sys, numpy as np
from fluxpart.hfdata import HFData, HFDataSource
like, columns, *files = sys.argv[1:]
units = dict(q=lambda x: x / 1e3, c=lambda x: x / 1e6, T=lambda x: x + 273.15, P=lambda x: x * 1e3)
for file in files:
    source = HFDataSource([file], "csv", eval(columns), units, 0, skiprows=4, to_datetime_kws={"format": "ISO8601"})
    data = HFData(next(source.reader(None)))
    data.cleanse()
    if like == "like":
        wind = data.dataframe[["u", "v", "w"]].to_numpy()
        along = wind.mean(0) / np.linalg.norm(wind.mean(0))
        across = np.cross([0, 0, 1], along) / np.hypot(*along[:2])
        data["u"], data["v"], data["w"] = wind @ along, wind @ across, wind @ np.cross(along, across)
        data["q"] = max((data["q"].shift(lag) for lag in range(-40, 41)), key=data["w"].cov)
        data.cleanse()
        data["T"] = data["T"] / (1 + 0.32 * data["q"] * 461.5 * data["T"] / data["P"])
    data.correct_external()
    summary = data.summarize()
    print(summary.H, summary.cov_w_q * (2.501e6 - 2361 * (summary.T - 273.15)), summary.ustar)
"""


def write_day(folder):
    from tests.host.support.turbulence import simulate, write_toa5, write_tob1

    series = simulate(minutes=1440, yaw=30, pitch=3, lag=0.2, start="2026-07-01")
    write_tob1(folder / "day.tob", series)
    with (folder / "day.dat").open("w") as day:
        for at in range(48):
            path = write_toa5(folder / f"part{at:02}.dat", series[at * 36000 : (at + 1) * 36000])
            day.write(path.read_text().split("\n", 4 if at else 0)[-1])


def measure(*command):
    """Return the seconds, seconds of CPU and peak megabytes of a whole process."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command[:4]
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def compare(peer, files):
    """Print both programs' fluxes, for quarter-hour files laid out as fluxpart's examples are."""
    import numpy as np

    from interrow import eddy_fluxes

    ours = eddy_fluxes(files, minutes=15)[["H", "LE", "USTAR"]].to_numpy()
    print("H, LE, USTAR:", ours.tolist())
    for kind in ("like", "plain"):
        text = subprocess.check_output([peer, "-c", PEER, kind, "2,3,4,5,6,7,8", *sorted(files)])
        theirs = np.loadtxt(io.BytesIO(text))
        print(f"fluxpart, {kind}:", theirs.round(4).tolist())
        print("  we differ by, %:", (100 * (ours / theirs - 1)).round(2).tolist())


def main(peer=None, *real):
    is_over = False
    with tempfile.TemporaryDirectory() as name:
        # In a process of its own, since a child's peak memory starts from its parent's.
        measure(sys.executable, "-m", "tests.benchmarks.eddy", "--write", name)
        parts = sorted(Path(name).glob("part*"))
        theirs = peer and measure(peer, "-c", PEER, "plain", "1,2,3,7,5,4,6", *parts)
        if theirs:
            print("fluxpart: {:.1f} s ({:.1f} of CPU); {:.0f} MB".format(*theirs))
        cases = {"6 of the files": parts[:6], "48 files": parts}
        cases |= {"One TOA5": [f"{name}/day.dat"], "One TOB1": [f"{name}/day.tob"]}
        for title, files in cases.items():
            wall, cpu, memory = measure(sys.executable, "-m", "interrow", "eddy", *files)
            ratio = f", {cpu / theirs[1]:.2f} of fluxpart's" if theirs and files == parts else ""
            print(f"{title}: {wall:.1f} s ({cpu:.1f} of CPU{ratio}); {memory:.0f} MB")
            is_over |= min(wall, cpu) > SECONDS or memory > MEGABYTES
    if real:
        compare(peer, real)
    if is_over:
        sys.exit("That is over a limit.")


if sys.argv[1:2] == ["--write"]:
    write_day(Path(sys.argv[2]))
else:
    main(*sys.argv[1:])
