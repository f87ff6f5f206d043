"""Time the public functions against pyTSEB and refet on the same rows, and the commands' start-up.

Usage: speed.py PEERS_PYTHON [ROWS]. `make bench` installs the peers and runs it. It needs
../shared. The exit status is 1 if a target is missed.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
import pandas as pd

import interrow
from interrow.compiled import has_lanes
from interrow.inputs.table import Inputs
from interrow.inputs.weather import vapour_pressure

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent.parent))
from tests.host.support.converged import FLUXES, converged_tseb  # noqa: E402

SHARED = HERE.parents[2] / "shared"
SHRUBLAND = SHARED / "data/shrubland-tseb/site.toml"
HOUR = pd.Timedelta(hours=1)
CALLS = 5
misses = []


def show(what, value, unit, least=None, most=None):
    target = f"{least} or more" if least else f"{most} or less" if most else ""
    if (least and not value >= least) or (most and not value <= most):
        misses.append(what)
        target += ": MISSED"
    print(f"  {what:<44}{value:>9.3g} {unit:<8}{target}", flush=True)


def seconds(call, clock=time.process_time, calls=CALLS):
    def once():
        start = clock()
        call()
        return clock() - start

    return median(once() for _ in range(calls))


def plain(call):
    with patch.dict(os.environ, INTERROW_PLAIN="1"):
        return call()


def peer_seconds(python, peer, table, settings, calls):
    with tempfile.TemporaryDirectory() as folder:
        rows = Path(folder, "rows.npz")
        np.savez(rows, middle=(table.index - HOUR / 2).to_numpy(), **dict(table.items()))
        arguments = [SHARED / "peers", peer, rows, json.dumps(settings), str(calls)]
        printed = subprocess.check_output([python, HERE / "speed_peers.py", *arguments])
    return median(map(float, printed.split()))


def extra_megabytes(call):
    tracemalloc.start()
    outputs = call().memory_usage(index=False).sum()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (peak - outputs) / 1e6


def gain_of_two(call):
    def once():
        one, two = (
            seconds(partial(call, threads=threads), time.perf_counter, 1) for threads in (1, 2)
        )
        return one / two

    return median(once() for _ in range(CALLS))


def hash_in_threads(threads):
    """Work that never holds the GIL, to show what this machine can give two threads."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(hashlib.sha512, [bytes(4_000_000)] * 64))


def energy_balance(python, site, source, rows):
    print(f"interrow.tseb, {rows:,} shrubland rows")
    table = source.iloc[np.arange(rows) % len(source)]
    settings = site.site.model_dump(
        include={"latitude", "longitude", "elevation", "utc_offset", "wind_height", "air_height"}
    )
    settings |= {"leaf_width": site.canopy.leaf_width, "cover": site.canopy.cover}
    settings |= {"z0_soil": site.soil.roughness}
    weather = table[["T_SURFACE", "TA", "RH", "WS", "SW_IN", "LAI", "CANOPY_HEIGHT"]]
    peer = peer_seconds(python, "pytseb", weather, settings, calls=1)
    show("pyTSEB, Priestley-Taylor", peer, "s")

    solve = partial(interrow.tseb, table, site, soil_heat="ratio")
    for form, name in (("pm", "Penman-Monteith"), ("pt", "Priestley-Taylor")):
        show(name, ours := seconds(partial(solve, form=form)), "s")
        show("  against pyTSEB", peer / ours, "times", least=50)
        fluxes = solve(form=form).iloc[: len(source), : len(FLUXES)].to_numpy()
        error = np.abs(fluxes - converged_tseb(source, site, form)).max()
        show("  worst flux, from the converged one", error, "W/m2", most=0.1)

    mixed = table.iloc[np.random.default_rng(0).permutation(rows)]
    mixed = mixed.assign(LAI=np.linspace(0.3, 0.7, rows))
    slower = seconds(partial(interrow.tseb, mixed, site, soil_heat="ratio"), calls=3)
    show("Shuffled, each row with its own leaf area", peer / slower, "times")
    show("On the plain path", peer / seconds(partial(plain, solve), calls=1), "times")
    show("Memory beyond inputs and outputs", extra_megabytes(solve), "MB", most=50)
    show("  on two threads", extra_megabytes(partial(solve, threads=2)), "MB")
    show("Two threads against one, by the clock", gain_of_two(solve), "times", least=1.7)
    show("  the same for plain hashing", gain_of_two(hash_in_threads), "times")


def reference(python, site, source, rows):
    print(f"interrow.reference_et, {rows:,} hours of the same weather, both crops")
    weather = source[["TIMESTAMP_START", "TA", "SW_IN", "WS"]]
    weather = weather.assign(EA=vapour_pressure(Inputs(source, site)))
    repeated = weather.iloc[np.arange(rows) % len(source)]
    ends = pd.date_range("1990-01-01", periods=rows, freq=HOUR, name="TIMESTAMP_END")
    table = repeated.set_axis(ends).assign(TIMESTAMP_START=ends - HOUR)
    place = site.site
    settings = {"lat": place.latitude, "lon": place.longitude, "elev": place.elevation}
    settings |= {"zw": place.wind_height, "utc_offset": place.utc_offset}
    peer = peer_seconds(python, "refet", table.drop(columns="TIMESTAMP_START"), settings, CALLS)
    show("refet", peer, "s")
    find = partial(interrow.reference_et, table, site)
    show("interrow", ours := seconds(find), "s")
    show("  against refet", peer / ours, "times", least=3)
    slower = seconds(partial(interrow.reference_et, repeated, site))
    show("With stamps that repeat", peer / slower, "times")
    show("On the plain path", peer / seconds(partial(plain, find)), "times")


def start_up():
    print("Whole processes, by the clock")
    # An installed package has its bytecode. The first, untimed call gives a checkout the same.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

    def process(*arguments):
        command = [sys.executable, *arguments]
        run = partial(subprocess.run, command, env=environment, check=True, capture_output=True)
        run()
        return seconds(run, time.perf_counter)

    show("interrow --help", process("-m", "interrow", "--help"), "s", most=0.2)
    with tempfile.TemporaryDirectory() as folder:
        whole = process("-m", "interrow", "run", SHRUBLAND, "-o", folder)
    show("interrow run, on the shrubland", whole, "s", most=1.5)
    show("Python importing pandas, and no more", process("-c", "import pandas"), "s")


def main(python, rows="1000000"):
    path = "vector" if has_lanes() else "plain"
    print(f"The {path} path, {os.cpu_count()} processors, load {os.getloadavg()[0]:.1f}")
    site = interrow.load_site(SHRUBLAND)
    source = interrow.load_table(site)
    energy_balance(python, site, source, int(rows))
    reference(python, site, source, int(rows))
    start_up()
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
