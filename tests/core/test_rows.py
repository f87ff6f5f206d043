"""Check the rows' geometry against a ray caster, and its properties. Pass -s for the figures."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from interrow_core import rows, section
from interrow_core.canopy import Canopy
from interrow_core.exposure import Exposure, Optics, compute_exposure
from interrow_core.footprint import View, canopy_view_fraction
from interrow_core.row_shortwave import absorb_in_rows
from interrow_core.shortwave import Band, NetRadiation
from interrow_core.sun import Sun
from tests.core.ray_caster import Field
from tests.core.test_reference_et import filled

FIELDS = {
    "seedlings": Field(0.04, 0.05, 0.76, 0.03, 20),
    "young cotton": Field(0.2, 0.2, 0.76, 0.3, 90, 3),
    "cotton": Field(0.4, 0.5, 0.76, 1),
    "nearly closed": Field(0.68, 0.9, 0.76, 3, -40, 2),
    "maize": Field(0.5, 2.2, 0.76, 3.5, 135, 0.8),
    "wheat": Field(0.08, 0.3, 0.18, 1.5, 270, 0.5),
    "low beds": Field(1.0, 0.3, 1.5, 1.5, 60),
    "vineyard": Field(0.6, 1.8, 3, 1.2, 10),
    "orchard": Field(3.5, 4, 6, 2.5, 200),
}
SUNS = list(itertools.product((0, 20, 45, 65, 80), (0, 75, 140, 270)))
STRIPS = [(n / 5, (n + 1) / 5) for n in range(5)]
# Each view is a height relative to the rows', a zenith angle with an azimuth, and a half-angle.
VIEWS = list(
    itertools.product((0, 0.6, 1.02, 2, 30), ((0, 0), (45, 100), (75, 200)), (2, 5.7, 22, 60))
)


def canopy_of(field):
    return filled(
        Canopy(),
        lai=field.lai,
        height=field.height,
        cover=field.width / field.spacing,
        row_spacing=field.spacing,
        row_azimuth=math.radians(field.azimuth),
        leaf_angle=field.leaf_angle,
    )


def sun_at(zenith, azimuth):
    return filled(Sun(), elevation=math.radians(90 - zenith), azimuth=math.radians(azimuth))


def view_of(height, zenith, azimuth, half_angle, position=0):
    angles = {"zenith": zenith, "azimuth": azimuth, "half_angle": half_angle}
    radians = {name: math.radians(degrees) for name, degrees in angles.items()}
    return filled(View(), height=height, position=position, **radians)


def optics_of(leaf=(0.85, 0.35), soil=(0.15, 0.25)):
    optics = Optics()
    filled(optics.visible, leaf_absorptance=leaf[0], soil_reflectance=soil[0])
    filled(optics.infrared, leaf_absorptance=leaf[1], soil_reflectance=soil[1])
    return optics


def exposure_of(canopy, sun, optics=None, solar=800):
    exposure = Exposure()
    compute_exposure(exposure, canopy, optics or optics_of(), sun, solar, 90)
    return exposure


def geometry_fractions(canopy, sun, view):
    """Return everything that the energy balance takes from the geometry, as fractions."""
    exposure = exposure_of(canopy, sun)
    absorbed = exposure.shortwave
    return (
        absorbed.canopy / 800,
        absorbed.soil / 800,
        exposure.gaps,
        canopy_view_fraction(canopy, view),
    )


def assert_within(limit, label, errors):
    errors = np.abs(errors)
    rms = np.sqrt(np.mean(errors**2))
    print(f"\n{label}: n {errors.size}, RMS {rms:.4f}, worst {errors.max():.4f}")
    assert errors.max() < limit


def test_the_beam_against_the_ray_caster():
    interrows, strips = [], []
    for field, angles in itertools.product(FIELDS.values(), SUNS):
        canopy, sun = canopy_of(field), sun_at(*angles)
        beam = exposure_of(canopy, sun).beam
        interrows.append(np.subtract((beam.shade, beam.gaps), field.to_sun(*angles)))
        for strip in STRIPS:
            modelled = [
                function(canopy, sun, *strip)
                for function in (section.shaded_fraction, section.strip_beam_fraction)
            ]
            strips.append(np.subtract(modelled, field.to_sun(*angles, strip)))
    assert_within(0.01, "beam, whole interrow", interrows)
    assert_within(0.02, "beam, by section", strips)


def test_the_sky_against_the_ray_caster():
    interrows, strips = [], []
    for field in FIELDS.values():
        canopy = canopy_of(field)
        exposure = exposure_of(canopy, sun_at(30, 0))
        interrows.append(np.subtract((exposure.sky.shade, exposure.gaps), field.to_sky()))
        assert canopy_view_fraction(canopy, filled(View(), hemispherical=True)) == 1 - exposure.gaps
        for strip in (*STRIPS, (0, 0.01), (0.3, 0.31)):
            modelled = [
                function(canopy, *strip)
                for function in (rows.view_factor, section.strip_sky_fraction)
            ]
            strips.append(np.subtract(modelled, field.to_sky(strip)))
    assert_within(0.01, "sky, whole interrow", interrows)
    assert_within(0.02, "sky, by section", strips)


def test_the_footprint_against_the_ray_caster():
    errors, positions = [], itertools.cycle((0, 0.2, 0.5, -0.35, 0, 3.1, 0.07))
    for field, (relative_height, aim, half_angle) in itertools.product(FIELDS.values(), VIEWS):
        view = relative_height * field.height, *aim, half_angle, next(positions) * field.spacing
        errors.append(canopy_view_fraction(canopy_of(field), view_of(*view)) - field.in_view(*view))
    assert_within(0.03, "footprint", errors)


@pytest.mark.parametrize(
    ("name", "leaf", "soil"), [("visible", 0.85, 0.15), ("infrared", 0.35, 0.25)]
)
def test_scattering_against_photons(name, leaf, soil):
    band, errors = filled(Band(), leaf_absorptance=leaf, soil_reflectance=soil), []
    for field, sun in itertools.product(FIELDS.values(), ((15, 90), (45, 0), (65, 110), None)):
        field = field._replace(leaf_angle=1)
        exposure = exposure_of(canopy_of(field), sun_at(*sun or (0, 0)))
        absorbed = filled(NetRadiation(), canopy=0, soil=0)
        source = exposure.beam if sun else exposure.sky
        absorb_in_rows(absorbed, band, 1, source, exposure.sky, field.lai)
        leaves, sections = field.scatter(sun, leaf, soil, photons=8000)
        errors.append((absorbed.canopy - leaves, absorbed.soil - sections.mean()))
    errors = np.array(errors)
    assert_within(0.03, f"{name}, leaves", errors[:, 0])
    assert_within(0.03, f"{name}, soil", errors[:, 1])
    assert_within(0.03, f"{name}, albedo", errors.sum(axis=1))


def test_each_sections_sunlight_against_photons():
    errors, optics = [], optics_of((0.35, 0.35), (0.25, 0.25))
    for name, angles in (("cotton", (30, 90)), ("vineyard", (40, 250)), ("orchard", (20, 120))):
        canopy, sun = canopy_of(FIELDS[name]), sun_at(*angles)
        exposure = exposure_of(canopy, sun, optics, solar=1000)
        beam = (exposure.light.visible_beam + exposure.light.infrared_beam) / 1000
        interrow, *strips = (
            filled(
                section.GapFractions(),
                beam=section.strip_beam_fraction(canopy, sun, *strip),
                sky=section.strip_sky_fraction(canopy, *strip),
            )
            for strip in ((0, 1), *STRIPS)
        )
        modelled = [
            section.strip_shortwave(exposure, optics, gaps, interrow) / 1000 for gaps in strips
        ]
        direct, diffuse = (FIELDS[name].scatter(source, 0.35, 0.25)[1] for source in (angles, None))
        errors.append(modelled - beam * direct - (1 - beam) * diffuse)
    assert_within(0.03, "infrared, by section", errors)


def test_cotton_rows_match_a_worked_example():
    canopy = canopy_of(FIELDS["cotton"])
    exposure = exposure_of(canopy, sun_at(45, 90))
    assert (exposure.beam.shade, exposure.beam.gaps) == approx((0.8425, 0.5332), abs=1e-4)
    assert rows.view_factor(canopy, 0.5, 0.5) == approx(0.518, abs=1e-3)
    assert rows.view_factor(canopy, 0, 1) == approx(0.719, abs=1e-3)


def test_the_footprint_is_the_ellipse_that_the_cone_cuts():
    """Flat, opaque beds are first seen when the ellipse's near or far end, or its side, meets one."""
    canopy = canopy_of(Field(2, 0.001, 20, 15))
    zenith, half = math.radians(40), math.radians(10)
    side = 3 * math.sin(half) / math.sqrt(math.cos(zenith) ** 2 - math.sin(half) ** 2)
    near, far = 3 * math.tan(zenith - half), 3 * math.tan(zenith + half)
    for azimuth, touching, inward in ((90, -1 - far, 1), (90, 1 - near, -1), (0, -1 - side, 1)):
        missing_bed = view_of(3, 40, azimuth, 10, touching - 0.01 * inward)
        meeting_bed = view_of(3, 40, azimuth, 10, touching + 0.05 * inward)
        assert canopy_view_fraction(canopy, missing_bed) < 1e-9
        assert canopy_view_fraction(canopy, meeting_bed) > 1e-3


@pytest.mark.parametrize(("azimuth", "sun", "shaded"), [(0, 270, 0), (0, 90, 4), (90, 180, 4)])
def test_sections_count_eastward_or_southward(azimuth, sun, shaded):
    canopy = canopy_of(Field(0.2, 0.3, 1, 1, azimuth))
    shades = [section.shaded_fraction(canopy, sun_at(45, sun), *strip) for strip in STRIPS]
    assert shades[shaded] == approx(1)
    assert shades[2] == 0


fields = st.builds(
    lambda cover, height, spacing, *rest: Field(cover * spacing, height, spacing, *rest),
    st.just(1e-6) | st.floats(0.01, 1),
    st.just(1e-6) | st.floats(0.01, 6),
    st.floats(0.1, 8),
    st.floats(0.01, 8),
    st.floats(-360, 360),
    st.floats(0, 5),
)
suns = st.builds(sun_at, st.floats(0, 180), st.floats(0, 360))
views = st.builds(
    view_of,
    st.just(0) | st.floats(0.01, 50),
    st.floats(0, 85),
    st.floats(-360, 360),
    st.floats(0, 90),
    st.floats(-100, 100),
)


@given(fields, suns, views)
def test_every_fraction_is_from_0_to_1(field, sun, view):
    leaves, soil, gaps, in_view = geometry_fractions(canopy_of(field), sun, view)
    assert min(leaves, soil, gaps, in_view) >= -1e-12
    assert max(leaves + soil, gaps, in_view) <= 1 + 1e-12


@given(fields, suns)
def test_black_leaves_and_soil_absorb_all_the_light(field, sun):
    absorbed = exposure_of(canopy_of(field), sun, optics_of((1, 1), (0, 0))).shortwave
    assert absorbed.canopy + absorbed.soil == approx(800)


@given(fields, suns, st.floats(0.01, 1), st.floats(0, 0.99))
def test_unabsorbed_light_can_have_escaped_upward(field, sun, leaf, soil):
    """The loss is the soil's direct reflection, plus at most all that the leaves scattered."""
    canopy = canopy_of(field._replace(width=0.9 * field.width))
    exposure, absorbed = exposure_of(canopy, sun), filled(NetRadiation(), canopy=0, soil=0)
    band = filled(Band(), leaf_absorptance=leaf, soil_reflectance=soil)
    absorb_in_rows(absorbed, band, 1, exposure.beam, exposure.sky, canopy.lai)
    straight_back = absorbed.soil / (1 - soil) * soil * exposure.sky.gaps
    scattered = absorbed.canopy / leaf * (1 - leaf)
    assert -1e-9 <= 1 - absorbed.canopy - absorbed.soil - straight_back <= scattered + 1e-9


@given(fields, suns, views)
def test_rows_that_touch_are_the_uniform_canopy(field, sun, view):
    uniform = filled(Canopy(), lai=field.lai, height=field.height, leaf_angle=field.leaf_angle)
    expected = geometry_fractions(uniform, sun, view)
    touching, nearly = (
        canopy_of(field._replace(width=cover * field.spacing)) for cover in (1, 0.9999)
    )
    assert geometry_fractions(touching, sun, view) == expected
    assert geometry_fractions(nearly, sun, view) == approx(expected, abs=1e-5)


def test_nothing_jumps_as_rows_close():
    closing = [canopy_of(Field(width, 0.9, 1, 3)) for width in np.linspace(0.8, 1, 101)]
    fractions = [
        geometry_fractions(canopy, sun_at(15, 170), view_of(1.5, 0, 0, 5.7)) for canopy in closing
    ]
    assert np.abs(np.diff(fractions, axis=0)).max() < 0.004


@pytest.mark.parametrize("field", [Field(0, 0, 0.76, 0), Field(1e-4, 1e-4, 0.76, 0.011)])
def test_seedlings_are_nearly_bare_soil(field):
    canopy, sun = canopy_of(field), sun_at(30, 100)
    bare = geometry_fractions(filled(Canopy(), lai=0), sun, View())
    assert geometry_fractions(canopy, sun, view_of(1.5, 0, 0, 5.7)) == approx(bare, abs=0.002)
    assert section.shaded_fraction(canopy, sun, 0, 0.2) == approx(0, abs=0.002)
    assert rows.view_factor(canopy, 0.2, 0.4) == approx(0, abs=0.002)


@given(fields, suns, st.integers(1, 12))
@settings(max_examples=40)
def test_sections_average_to_the_whole(field, sun, count):
    canopy, edges = canopy_of(field), np.linspace(0, 1, count + 1)
    for function, arguments, tolerance in (
        (section.shaded_fraction, (canopy, sun), 1e-9),
        (section.strip_beam_fraction, (canopy, sun), 1e-3),
        (section.strip_sky_fraction, (canopy,), 1e-3),
    ):
        parts = [function(*arguments, *strip) for strip in itertools.pairwise(edges)]
        assert np.mean(parts) == approx(function(*arguments, 0, 1), abs=tolerance)
