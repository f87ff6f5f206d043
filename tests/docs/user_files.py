"""The simulated files that the manual assumes its reader to have."""

import shutil

import numpy as np
import pandas as pd

from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import find_free_port
from interrow.store.database import Store
from tests.conftest import ROOT
from tests.host.support import turbulence, waveforms
from tests.host.support.columns import hours_of

EXAMPLES = ROOT / "docs/examples"


def write_logger_file(path, first):
    table = hours_of(2, first=first)
    wave = np.cos((table.index.hour - 14) * np.pi / 12)
    columns = {
        "AirT_Avg": ("Deg F", 32 + 1.8 * table["TA"]),
        "RH": ("%", 50 - 20 * wave),
        "Wind_Avg": ("m/s", table["WS"]),
        "Solar_Avg": ("W/m^2", table["SW_IN"].shift(1, fill_value=0)),
        "IRT_Avg": ("Deg C", table["TA"] + 2 * wave),
        "G_PLATE": ("W/m^2", 30 * wave),
        "TS": ("Deg C", 22 + 5 * wave),
        "SWC": ("%", np.linspace(25, 24, len(table))),
    }
    header = [["TOA5", "Simulated", "CR1000X"], ["TIMESTAMP", *columns]]
    header += [["TS", *(unit for unit, _ in columns.values())], ["", *["Avg"] * len(columns)]]
    rows = pd.DataFrame(
        {name: np.asarray(values) for name, (_, values) in columns.items()}, table.index
    )
    top = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in header)
    path.write_text(top + rows.round(2).to_csv(header=False))


def make_user_folder(folder):
    for name in ("logger", "raw", "waveforms", "fields/east", "fields/west", "etc/systemd/system"):
        (folder / name).mkdir(parents=True)
    shutil.copytree(EXAMPLES, folder / "docs/examples")
    for name, first in (("logger.dat", "07"), ("logger/july.dat", "07"), ("august.dat", "08")):
        write_logger_file(folder / name, f"2026-{first}-01")
    own = (EXAMPLES / "own-files.toml").read_text()
    (folder / "site.toml").write_text(own)
    for name in ("east", "west"):
        (folder / "fields" / name / "site.toml").write_text(own.replace("logger/", "../../logger/"))

    station = (
        (EXAMPLES / "station.toml")
        .read_text()
        .replace("192.0.2.10", f"{LOOPBACK}:{find_free_port()}")
    )
    for name in ("station", "north"):
        (folder / f"{name}.toml").write_text(station)
    (folder / "south.toml").write_text(station.replace("north", "south"))
    Store(folder / "records.sqlite").close()

    series = turbulence.simulate(rate=10)
    turbulence.write_toa5(folder / "raw/noon.dat", series)
    turbulence.write_tob1(folder / "TOB3_Flux.dat", series.head(100))
    for name, permittivity in (("a.dat", 12), ("b.dat", 25), ("waveforms/a.dat", 12)):
        waveforms.save(folder / name, waveforms.simulate(permittivity))
    np.savetxt(folder / "waveforms.txt", [waveforms.simulate(value) for value in (8, 20)])
