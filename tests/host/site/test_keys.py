"""Settings can be found and changed by their paths, and written back to a site file."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import interrow
from interrow.calibration.fitted_file import read_site_text, render_fitted_site
from interrow.calibration.parameters import FreeParameter, ParameterSpace
from interrow.site.calibrate import Parameter
from interrow.site.keys import find_numeric_keys, get_setting, with_settings
from tests.conftest import ROOT
from tests.host.support.tables import site_with

TEXT = """
[canopy]  # the crop
crop = "maize"
optics.leaf_emissivity = 0.97
[[soil.horizons]]
bottom = 0.3  # ploughed
texture = "loam"
[models]
[[soil.horizons]]
bottom = 1.0
saturation = 0.4
[soil]
water_polynomial = [0.1, 0.02]
"""
PATHS = [
    "canopy.leaf_width",
    "canopy.optics.soil_reflectance[*]",
    "soil.horizons[*].saturation",
    "soil.water_polynomial[3]",
    "models.soil_heat_ratio",
    "albedo.dry_soil",
]


@settings(max_examples=40)
@given(st.dictionaries(st.sampled_from(PATHS), st.floats(0.01, 0.9), min_size=1))
def test_a_fitted_file_holds_the_values_and_the_comments(tmp_path_factory, values_by_path):
    folder = tmp_path_factory.mktemp("keys")
    site = site_with(folder, TEXT)
    values = {
        key: value
        for path, value in values_by_path.items()
        for key in find_numeric_keys(site, path)
    }
    text = render_fitted_site(read_site_text(site), site, values, None, folder)
    assert "# the crop" in text and "# ploughed" in text
    fitted = site_with(folder, text, station="")
    assert {key: get_setting(fitted, key) for key in values} == values
    assert fitted.model_dump() == with_settings(site, values).model_dump()


def test_a_site_whose_file_has_changed_is_written_from_its_own_settings(tmp_path):
    site = site_with(tmp_path, TEXT)
    site_with(tmp_path, "[canopy]\nlai = 3")
    text = render_fitted_site(
        read_site_text(site), site, {("canopy", "height"): 2.0}, None, tmp_path
    )
    canopy = site_with(tmp_path, text, station="").canopy
    assert (canopy.crop, canopy.lai, canopy.height) == ("maize", None, 2.0)


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("docs/examples/*.toml")), ids=lambda path: path.name
)
def test_a_site_given_no_new_values_is_unchanged(path):
    if "[site]" in path.read_text():
        site = interrow.load_site(path)
        assert with_settings(site, {}).model_dump() == site.model_dump()


@given(st.floats(1e-9, 1e3), st.floats(1.01, 1e4), st.floats(0, 1), st.booleans())
def test_normalising_undoes_denormalising(low, ratio, fraction, is_log):
    parameter = FreeParameter("", {}, low, low * ratio, is_log, low)
    assert low <= parameter.denormalise(fraction) <= low * ratio
    assert parameter.normalise(parameter.denormalise(fraction)) == pytest.approx(fraction, abs=1e-6)


def test_tied_settings_share_a_factor_or_a_value(tmp_path):
    space = ParameterSpace(
        site_with(tmp_path, TEXT),
        [
            Parameter(key="canopy.optics.soil_reflectance[*]", bounds=[0.5, 2], tie="factor"),
            Parameter(key="soil.horizons[*].conductivity", bounds=[1, 99], tie="value"),
        ],
    )
    site = space.site_at(np.array([2.0, 7.0]))
    assert site.canopy.optics.soil_reflectance == [0.3, 0.5]
    assert [horizon.conductivity for horizon in site.soil.horizons] == [7, 7]
