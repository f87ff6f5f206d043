"""The columns match measurements from real fields, with nothing fitted."""

import pytest

from tests.benchmarks.columns import colorado, shrubland
from tests.host.support.columns import MODELS


@pytest.mark.parametrize(("model", "content", "storage"), [("shaw", 2.9, 13.5), ("lshm", 3.5, 15)])
def test_colorado_soil_water_matches_the_measurements(data, model, content, storage):
    scores = colorado(data / "colorado-maize-soil-water", model)
    assert scores[0] < content
    assert scores[1] < storage
    assert scores[2] > 0.75


@pytest.mark.parametrize("model", MODELS)
def test_shrubland_fluxes_beat_their_measured_means(data, model):
    scores = shrubland(data / "shrubland-tseb", model)
    for name in ("NETRAD", "G", "H", "T_SURFACE"):
        assert scores[name, "all"].efficiency > 0
