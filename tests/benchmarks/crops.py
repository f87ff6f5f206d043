"""Compare interrow's CERES with DSSAT's, on two trials and on drier versions of them.

pip install DSSATTools==3.0.2
python tests/benchmarks/crops.py FOLDER_OF_THE_TRIALS
"""

import contextlib
import datetime
import io
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from DSSATTools import crop, filex
from DSSATTools.run import DSSAT
from DSSATTools.soil import SoilLayer, SoilProfile
from DSSATTools.weather import WeatherStation

import interrow

SPRING_WHEAT = {"P1V": 5, "P1D": 40, "P5": 450, "G1": 25, "G2": 35, "G3": 1.5, "PHINT": 80}
# The trial, and the shares of its irrigation and of its rain.
CASES = [
    ("florida-maize-growth", 1, 1),
    ("florida-maize-growth", 0.5, 1),
    ("florida-maize-growth", 0, 1),
    ("kansas-wheat-growth", 1, 1),
    ("kansas-wheat-growth", 0, 1),
    ("kansas-wheat-growth", 0, 0.5),
    ("kansas-wheat-growth", 0, 0.25),
]


def changed(section, **keys):
    return section.model_copy(update=keys)


def dssat_soil(site):
    """What the site file does not say is typical of a well-drained soil."""
    layers = [
        SoilLayer(
            slb=round(100 * horizon.bottom),
            slll=horizon.wilting_point,
            sdul=horizon.field_capacity,
            ssat=round(0.9 * (1 - horizon.bulk_density / 2.65), 3),
            srgf=horizon.root_weight,
            sbdm=horizon.bulk_density,
            sloc=0.5,
        )
        for horizon in site.soil.horizons
    ]
    return SoilProfile(layers, "ABCD000001", salb=0.16, slu1=4, sldr=0.6, slro=60, slnf=1, slpf=1)


def dssat_cultivar(plants):
    if plants.crop == "maize":
        cultivar = crop.Maize("IB0035")
    else:
        cultivar = crop.Wheat("DFAULT" if plants.growth.ecotype == "generic" else "IB0488")
    for key, value in plants.growth.cultivar.items():
        cultivar[key.lower()] = value
    return cultivar


def run_dssat(site, weather):
    plants, growth, start = site.canopy, site.canopy.growth, site.simulate.start
    events = [
        filex.IrrigationEvent(event.date, event.depth, "IR001")
        for event in site.management.irrigation
    ]
    water = [
        filex.InitialConditionsLayer(round(100 * horizon.bottom), horizon.initial_water, 1, 1)
        for horizon in site.soil.horizons
    ]
    station = WeatherStation(
        weather.rename(columns=str.lower), site.site.latitude, site.site.longitude, "ABCD"
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        model = DSSAT(folder)
        result = model.run_treatment(
            field=filex.Field("ABCD0001", station, dssat_soil(site)),
            cultivar=dssat_cultivar(plants),
            planting=filex.Planting(
                plants.planted,
                growth.population,
                100 * plants.row_spacing,
                ppoe=growth.population,
                pldp=100 * growth.sowing_depth,
            ),
            simulation_controls=filex.SimulationControls(
                general=filex.SCGeneral(sdate=start),
                options=filex.SCOptions(water="Y", nitro="N"),
                management=filex.SCManagement(irrig="R", ferti="N", resid="N", harvs="M"),
            ),
            initial_conditions=filex.InitialConditions(pcr="MZ", icdat=start, table=water),
            irrigation=filex.Irrigation(table=events) if events else None,
            verbose=False,
        )
    dates = [plants.planted + datetime.timedelta(result[stage]) for stage in ("flo", "mat")]
    return *dates, result["harwt"], result["topwt"], model.output_tables["PlantGro"]["LAID"]


def run_interrow(site, table, model):
    daily = interrow.simulate(table, site, model=model).daily
    dates = [(daily["STAGE_CERES"] == stage).idxmax().date() for stage in ("flowering", "mature")]
    return *dates, *daily[["GRAIN_CERES", "BIOMASS_CERES"]].iloc[-1], daily["LAI_CERES"]


def compare(site, rain, measured=None):
    weather = pd.read_csv(site.folder / "weather.csv", parse_dates=["DATE"])
    weather["RAIN"] *= rain
    table = interrow.load_table(site)
    table["P"] *= rain
    for name in ("dssat", "shaw", "lshm"):
        began = time.perf_counter()
        outcome = run_dssat(site, weather) if name == "dssat" else run_interrow(site, table, name)
        flowered, matured, grain, biomass, lai = outcome
        line = f"  {name:5} {flowered} {matured} grain {grain:6.0f} biomass {biomass:6.0f}"
        line += f" most LAI {lai.max():.2f} {time.perf_counter() - began:.2f} s"
        if measured is not None:  # DSSAT stops at maturity, so its last value stands
            errors = lai.reindex(measured.index, method="ffill") - measured
            line += f" LAI RMSE {(errors**2).mean() ** 0.5:.2f}"
        print(line)


def main(folder):
    for trial, irrigation, rain in CASES:
        print(f"{trial}: {irrigation:.0%} of its irrigation and {rain:.0%} of its rain")
        site = interrow.load_site(folder / trial / "site.toml")
        listed = [
            changed(event, depth=irrigation * event.depth) for event in site.management.irrigation
        ]
        listed = changed(site.management, irrigation=listed if irrigation else [])
        measured = pd.read_csv(folder / trial / "measured.csv", index_col=0, parse_dates=True)
        compare(
            changed(site, management=listed), rain, measured["LAI"] if irrigation == 1 else None
        )
    print("A spring wheat of the generic ecotype, planted in Kansas on 15 March")
    site = interrow.load_site(folder / "kansas-wheat-growth/site.toml")
    growth = changed(site.canopy.growth, cultivar=SPRING_WHEAT, ecotype="generic")
    plants = changed(site.canopy, planted=datetime.date(1982, 3, 15), growth=growth)
    compare(changed(site, canopy=plants), 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
