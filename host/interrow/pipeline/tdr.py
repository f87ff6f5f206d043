"""TDR waveforms to a table of permittivity and water content."""

from collections.abc import Iterable, Sequence
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.models.tdr import SPEED_OF_LIGHT, TangentFit, Waveform, fit_tangents
from interrow.readers.waveforms import ProbeGeometry, build_waveform, read_waveform
from interrow.variables import PERCENT
from interrow_core.soil_water import WaterCalibration, set_curve, water_content

_ADVICE = {
    "no probe head": "shows no cable followed by the rise of a probe's head. Move the window.",
    "no end reflection": "shows no reflection from the rods' end. The soil may be too saline for "
    "this probe, or the window too short.",
    "impossible permittivity": "gives a permittivity outside 0.6 to 90. Check the probe's length "
    "and offset.",
    "too noisy": "is too noisy or faint for tangents. Average more readings.",
    "too few points": "has too few points along the rods. Shorten the window.",
    "no probe offset": "has no probe offset, so any head was counted as rod. Give --probe-offset.",
}


class FittedWaveform(NamedTuple):
    name: str
    waveform: Waveform | None
    fit: TangentFit
    note: str | None


def _fitted(name: str, waveform: Waveform) -> FittedWaveform:
    fit = fit_tangents(waveform)
    return FittedWaveform(
        name, waveform, fit, None if fit.flag == "ok" else f"{name}: {_ADVICE[fit.flag]}"
    )


def fit_waveform_file(path: Path, geometry: ProbeGeometry) -> FittedWaveform:
    try:
        return _fitted(str(path), read_waveform(path, geometry))
    except InputError as error:
        return FittedWaveform(str(path), None, TangentFit("unreadable"), str(error))


def tabulate_fits(
    traces: Sequence[FittedWaveform], calibration: Sequence[float] | None
) -> pd.DataFrame:
    curve = WaterCalibration()
    if calibration is not None:
        if not 2 <= len(calibration) <= 4 or not all(map(isfinite, calibration)):
            raise InputError("The calibration must be 2 to 4 numbers, the constant first.")
        set_curve(curve, *(*calibration, 0.0, 0.0)[:4])
    permittivity = np.array([it.fit.permittivity for it in traces])
    length = np.array([it.fit.length for it in traces])
    water = np.array([water_content(it, curve) for it in np.maximum(permittivity, 1)])
    table = pd.DataFrame(
        {
            "FILE": [it.name for it in traces],
            "PERMITTIVITY": permittivity.round(2),
            "SWC": (PERCENT * water).clip(0, 100).round(2),
            "TRAVEL_TIME": (2 * length / SPEED_OF_LIGHT).round(3),
            "APPARENT_LENGTH": length.round(4),
            "PROBE_LENGTH": [it.waveform.probe_length if it.waveform else np.nan for it in traces],
            "FLAG_TDR": [it.fit.flag for it in traces],
        }
    )
    table.attrs["notes"] = [it.note for it in traces if it.note]
    return table


def tdr_permittivity(
    waveforms: Floats | str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    probe_length: float | None = None,
    probe_offset: float | None = None,
    window: float | None = None,
    velocity: float | None = None,
    calibration: Sequence[float] | None = None,
) -> pd.DataFrame:
    """PERMITTIVITY, SWC [%] and two-way TRAVEL_TIME [ns] by tangent lines, a row a waveform.

    `waveforms` is one or more files, or a NumPy array of reflection coefficients with a waveform in
    each row, which needs `window` and `probe_length` [m]. The settings are those of `interrow
    tdr`, and its warnings are in the result's `attrs["notes"]`.
    """
    geometry = ProbeGeometry(probe_length, probe_offset, window, velocity)
    if not isinstance(waveforms, np.ndarray):
        files = [waveforms] if isinstance(waveforms, str | PathLike) else waveforms
        return tabulate_fits([fit_waveform_file(Path(it), geometry) for it in files], calibration)
    if window is None or probe_length is None:
        raise InputError("An array of waveforms needs a window and a probe_length, in metres.")
    traces = []
    for at, values in enumerate(np.atleast_2d(waveforms).astype(float)):
        try:
            traces.append(_fitted(f"row {at}", build_waveform(values, geometry)))
        except InputError as error:
            traces.append(
                FittedWaveform(f"row {at}", None, TangentFit("unreadable"), f"row {at}: {error}")
            )
    return tabulate_fits(traces, calibration)
