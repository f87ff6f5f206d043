"""The two forms of TSEB on a simulated Bushland season. Run with -s for the figures."""

import pandas as pd

import interrow
from interrow_core.air import saturation_vapour_pressure
from tests.host.support import bushland

PUBLISHED_SETTINGS = '[models]\nsoil_heat = "phase"\nfull_canopy_lai = 0'


def test_in_dry_air_penman_monteith_transpires_more_and_evaporates_less(tmp_path):
    for name, first in (
        ("sparse", bushland.BEGINNING),
        ("half", bushland.MIDDLE),
        ("full", bushland.END),
    ):
        site, table = bushland.season(tmp_path, first=first, days=5, more=PUBLISHED_SETTINGS)
        site = site.model_copy(
            update={"radiometer": type(site.radiometer)()}
        )  # T_CANOPY's own view
        daily = interrow.run(table, site).daily.mean(numeric_only=True)
        print(name, daily.filter(regex="^(EVAP|TRANSP)_TSEB_P.$").round(1).to_dict())
        assert daily["TRANSP_TSEB_PM"] > daily["TRANSP_TSEB_PT"]
        assert daily["EVAP_TSEB_PM"] < daily["EVAP_TSEB_PT"]

    # At full cover, Priestley-Taylor's shortfall grows with the air's dryness.
    day = table[table["SW_IN"] > 300]
    fluxes = pd.concat([interrow.tseb(day, site, form) for form in ("pm", "pt")], axis=1)
    deficit = day["TA"].map(saturation_vapour_pressure) * (1 - day["RH"] / 100)
    assert (fluxes["LE_CANOPY_TSEB_PM"] - fluxes["LE_CANOPY_TSEB_PT"]).corr(deficit) > 0.7
