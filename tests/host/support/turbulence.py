"""Simulated turbulence whose fluxes are known, and the files that loggers would make of it."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

UNITS = {
    "Ux": "m/s",
    "Uy": "m/s",
    "Uz": "m/s",
    "Ts": "C",
    "h2o": "g/m^3",
    "press": "kPa",
    "diag_csat": "",
}
NAMES = dict(zip(["U", "V", "W", "T_SONIC", "H2O", "PA", "DIAG_SONIC"], UNITS, strict=True))


def simulate(
    sensible=200,
    latent=300,
    ustar=0.4,
    rate=20,
    minutes=30,
    yaw=0,
    pitch=0,
    lag=0,
    start="2026-07-01 12:00",
    seed=0,
    closed=False,
):
    """Return a raw series with these fluxes, in air at 25 degC, 95 kPa and 12 g/kg.

    The instruments' readings follow from the gas law. `closed` gives a closed-path analyser.
    """
    count = round(rate * minutes * 60)
    noise = np.random.default_rng(seed).normal(size=(count, 5))
    eddies = lfilter([1], [1, -np.exp(-1 / rate)], noise, axis=0)
    # Made exactly uncorrelated, so that the covariances are exactly those asked for.
    a, b, c, d, e = np.linalg.qr(eddies - eddies.mean(axis=0))[0].T * count**0.5
    dry = 95e3 / (287.05 * 298.15 * (1 + 0.012 / 0.622))
    w = 0.5 * a
    u, v = 3 - ustar**2 / 0.5 * a + 0.7 * b, 0.7 * c
    kelvin = 298.15 + sensible / (dry * (1005 + 1850 * 0.012)) / 0.5 * a + 0.4 * d
    ratio = 0.012 + latent / 2.442e6 / dry / 0.5 * a + 2e-4 * e
    density = 1000 * ratio * 95e3 / (287.05 * kelvin * (1 + ratio / 0.622))
    yaw, pitch = np.radians([yaw, pitch])
    u, w = u * np.cos(pitch) - w * np.sin(pitch), u * np.sin(pitch) + w * np.cos(pitch)
    u, v = u * np.cos(yaw) - v * np.sin(yaw), u * np.sin(yaw) + v * np.cos(yaw)
    sonic = kelvin * (1 + 0.51 * ratio / (1 + ratio)) - 273.15
    times = pd.Timestamp(start) + pd.to_timedelta(
        np.rint(np.arange(1, count + 1) * 1e3 / rate), "ms"
    )
    columns = {"U": u, "V": v, "W": w, "T_SONIC": sonic, "H2O": np.roll(density, round(lag * rate))}
    series = pd.DataFrame(columns | {"PA": 95.0, "DIAG_SONIC": 0}, times.rename("TIMESTAMP"))
    return series.assign(H2O=ratio / 0.622 * 1000) if closed else series


def write_toa5(path, series):
    """Write a series as a Campbell TOA5 text file, and return its path."""
    rows = [
        ["TOA5", "1", "CR3000"],
        ["TIMESTAMP", *UNITS],
        ["TS", *UNITS.values()],
        ["", *["Smp"] * 7],
    ]
    header = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
    path.write_text(header + series.round(5).to_csv(header=False, na_rep="NAN"))
    return path


def write_tob1(path, series):
    """Write a series as a Campbell TOB1 binary file, and return its path."""
    names, field_types = ["SECONDS", "NANOSECONDS", *UNITS], ["ULONG"] * 2 + ["IEEE4"] * 7
    rows = [["TOB1", "1", "CR3000"], names, [*names[:2], *UNITS.values()], [""] * 9, field_types]
    since = (series.index - pd.Timestamp("1990")).as_unit("ns").asi8
    records = np.rec.fromarrays(
        [*divmod(since, 10**9), *series.to_numpy().T], formats=["<u4"] * 2 + ["<f4"] * 7
    )
    header = "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)
    path.write_bytes(header.encode() + records.tobytes())
    return path
