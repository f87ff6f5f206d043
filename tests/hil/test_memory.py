"""The size and heap of the example loggers' firmware. Run with -s to see the figures."""

import numpy as np
import pytest

import interrow
from interrow.deploy.bundle import build_bundle
from interrow.deploy.plan import plan_logger
from tests.conftest import ROOT
from tests.hil.rig import run_logger

EXAMPLES = ROOT / "docs/examples"


def example(name, folder, settings=""):
    folder.mkdir(exist_ok=True)
    text = (EXAMPLES / name).read_text().replace('wifi = "farm"', f'wifi = "farm"\n{settings}')
    (folder / name).write_text(text)
    return interrow.load_site(folder / name)


def live_heap(name, folder, hours, settings="", limit_kb=None):
    """Return the firmware's live heap [kB] each hour, without the emulator's share of it."""
    first = run_logger(example(name, folder / "empty", settings), 0).events_of("hour")[0]
    emulator_kb = first["heap"] // 1024
    board = {"heap_kb": limit_kb + emulator_kb} if limit_kb else {}
    run = run_logger(example(name, folder / "full", settings), hours, **board)
    assert run.records["seq"].tolist() == list(range(1, 4 * hours + 1))
    assert set(run.records["flags"]) == {0}
    assert not run.events_of("stop")
    table = run.table
    np.testing.assert_allclose(
        table["G0_LOGGER"][1:], interrow.soil_heat_flux(table, run.site)["G0"][1:], atol=0.3
    )
    heap = np.array([event["heap"] for event in run.events_of("hour")[1:]]) / 1024 - emulator_kb
    print(
        f"{name}: live heap {heap[0]:.1f} kB at first, {heap[-1]:.1f} at last, {heap.max():.1f} at most; the emulator holds {emulator_kb}"
    )
    return heap


def test_the_usual_station_is_under_80_kb_of_bytecode(tmp_path):
    site = example("station.toml", tmp_path)
    files = build_bundle(plan_logger(site, site.logger[0]))
    size = sum(len(content) for path, content in files.items() if path.endswith(".mpy"))
    print(f"{size} bytes")
    assert size <= 80_000
    assert not [path for path in files if "tseb" in path or "sht4x" in path]


def test_the_usual_station_runs_in_192_kb(tmp_path):
    assert live_heap("station.toml", tmp_path, 2, limit_kb=192).max() < 192


def test_the_ten_pits_run_in_256_kb(tmp_path):
    assert live_heap("ten-pits.toml", tmp_path, 1, limit_kb=256).max() < 256


@pytest.mark.long
def test_the_ten_pits_heap_is_flat_for_30_days_and_two_wraps_of_the_ticks(tmp_path):
    """With few samples, to be quick. tests/benchmarks/season_heap.py keeps the 6 s step."""
    heap = live_heap("ten-pits.toml", tmp_path, 720, "sample = 450")
    assert abs(np.median(heap[-48:]) - np.median(heap[24:72])) < 1
