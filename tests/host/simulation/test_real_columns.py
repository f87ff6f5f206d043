"""The columns on real fields, with nothing fitted."""

import pytest

from tests.benchmarks.columns import colorado, shrubland
from tests.host.support.columns import MODELS


@pytest.mark.parametrize(("model", "content", "held"), [("shaw", 2.9, 13.5), ("lshm", 3.5, 15)])
def test_colorado_soil_water(data, model, content, held):
    found = colorado(data / "colorado-maize-soil-water", model)
    assert found[0] < content
    assert found[1] < held
    assert found[2] > 0.75


@pytest.mark.parametrize("model", MODELS)
def test_shrubland_fluxes_beat_their_measured_means(data, model):
    scores = shrubland(data / "shrubland-tseb", model)
    for name in ("NETRAD", "G", "H", "T_SURFACE"):
        assert scores[name, "all"].efficiency > 0
