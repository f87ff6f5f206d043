"""Diffusivity and the combination methods, against the analytic heat wave in a uniform soil."""

import numpy as np
import pytest

import interrow
from tests.host.support.tables import site_with, table_of

DEPTHS = (0.02, 0.06, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6)
CAPACITY = 2.0e6 * 1.325 / 2.65 + 4.2e6 * 0.25
WAVES = ((1, 10.0, -2.0), (2, 3.0, 0.7), (3, 1.0, 2.0))  # order, amplitude, phase
SOIL = "[soil]\nbulk_density = 1.325\n"
PIT = """[[soil.pits]]
name = "a"
plate = "G_PLATE"
layers = [
  { bottom = 0.04, temperature = "TS_20", water = "SWC" },
  { bottom = 0.08, temperature = "TS_60", water = "SWC" },
]
"""


def probes(depths=DEPTHS):
    return "".join(
        f'[[soil.probes]]\ndepth = {depth}\ntemperature = "TS_{depth * 1000:.0f}"\nwater = "SWC"\n'
        for depth in depths
    )


def heat_wave(diffusivity=0.5e-6, minutes=30, days=3, drift=0.0):
    """Return a table of the soil's sensors, and the true flux at the surface."""
    table = table_of(days=days, minutes=minutes, SWC=25.0)
    seconds = (np.arange(len(table)) + 0.5) * minutes * 60

    def wave_at(depth):
        temperature, flux = 20 + drift * seconds / 86400, 0
        for order, amplitude, phase in WAVES:
            rate = order * 2 * np.pi / 86400
            fading = np.sqrt(rate / (2 * diffusivity)) * depth
            size, angle = amplitude * np.exp(-fading), rate * seconds + phase - fading
            temperature = temperature + size * np.sin(angle)
            flux = flux + size * CAPACITY * np.sqrt(rate * diffusivity) * np.sin(angle + np.pi / 4)
        return temperature, flux

    sensors = {f"TS_{depth * 1000:.0f}": wave_at(depth)[0] for depth in (0, *DEPTHS)}
    return table.assign(**sensors, G_PLATE=wave_at(0.08)[1]), wave_at(0)[1]


@pytest.mark.parametrize("minutes", [5, 30, 60])
@pytest.mark.parametrize("diffusivity", [0.2, 0.5, 1.2])
def test_diffusivity_within_2_percent_in_a_warming_soil(tmp_path, diffusivity, minutes):
    table, _ = heat_wave(diffusivity * 1e-6, minutes, drift=1.5)
    result = interrow.soil_diffusivity(table, site_with(tmp_path, SOIL + probes(DEPTHS[:5]) + PIT))
    assert result.shape == (3, 15) and "DIFFUSIVITY_PHASE_PIT_a_20_60" in result
    print(f"worst error {np.abs(result.to_numpy() / diffusivity - 1).max():.3%}")
    np.testing.assert_allclose(result, diffusivity, rtol=0.02)


def test_gaps_frost_and_swapped_probes_give_nothing(tmp_path):
    table, site = heat_wave()[0], site_with(tmp_path, probes(DEPTHS[:2]))
    table.loc[table.index[5], "TS_20"], table.loc[table.index[60], "TS_20"] = np.nan, -0.5
    assert list(interrow.soil_diffusivity(table, site).count(axis=1)) == [0, 0, 3]
    swapped = table.rename(columns={"TS_20": "TS_60", "TS_60": "TS_20"})
    assert interrow.soil_diffusivity(swapped, site).isna().all(axis=None)


def test_every_combination_finds_the_surface_flux(tmp_path):
    table, truth = heat_wave()
    site = site_with(tmp_path, SOIL + probes((0, *DEPTHS)) + PIT)
    errors = (interrow.soil_heat_combinations(table, site).sub(truth, axis=0) ** 2).mean() ** 0.5
    print(errors.round(2).to_dict(), f"of a swing of {np.ptp(truth):.0f}")
    assert len(errors) == 6 and errors.max() < 0.02 * np.ptp(truth)
    assert errors["G0_HARMONIC"] < 0.5


def test_weighting_overstates_the_storage_of_a_dry_top_layer(tmp_path):
    table = heat_wave()[0].assign(SWC_1=5.0)
    site = site_with(tmp_path, SOIL + PIT.replace('"SWC"', '"SWC_1"', 1))
    layered = interrow.soil_heat_flux(table, site)["G0"]
    assert interrow.soil_heat_combinations(table, site)["G0_WEIGHTED"].std() > layered.std()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[soil.probes]]\ndepth = 0.1", "needs a temperature column"),
        ('[[soil.probes]]\ndepth = 0.1\nwater = "TS"', "SWC or PERMITTIVITY"),
        (probes((0.1, 0.02)), "rising order"),
        ('[dry_reference]\ndry = "TA"\ndrying = "T_CANOPY"', "two surface temperatures"),
    ],
)
def test_wrong_settings_are_explained(tmp_path, text, message):
    with pytest.raises(interrow.InputError, match=message):
        site_with(tmp_path, text)
