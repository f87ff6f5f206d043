"""Time-domain reflectometry (TDR) from waveforms to a table of permittivity and water content.

`readers.waveforms` reads the files, and `models.tdr` fits the tangents.
"""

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

# For each flag, the warning that follows the waveform's name.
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
    """A waveform, its fit and any warning. `waveform` is None if it could not be read."""

    name: str
    waveform: Waveform | None
    fit: TangentFit
    note: str | None


def _fit_waveform(name: str, waveform: Waveform) -> FittedWaveform:
    fit = fit_tangents(waveform)
    note = None if fit.flag == "ok" else f"{name}: {_ADVICE[fit.flag]}"
    return FittedWaveform(name, waveform, fit, note)


def fit_waveform_file(path: Path, geometry: ProbeGeometry) -> FittedWaveform:
    """Read and fit one file. A file that cannot be read gets a flag instead of raising an error."""
    try:
        return _fit_waveform(str(path), read_waveform(path, geometry))
    except InputError as error:
        return FittedWaveform(str(path), None, TangentFit("unreadable"), str(error))


def tabulate_fits(
    traces: Sequence[FittedWaveform], calibration: Sequence[float] | None
) -> pd.DataFrame:
    """Return the table that `tdr_permittivity` describes, with a row for each fitted waveform."""
    curve = WaterCalibration()
    if calibration is not None:
        if not 2 <= len(calibration) <= 4 or not all(map(isfinite, calibration)):
            raise InputError("The calibration must be 2 to 4 numbers, the constant first.")
        set_curve(curve, *(*calibration, 0.0, 0.0)[:4])
    permittivity = np.array([trace.fit.permittivity for trace in traces])
    length = np.array([trace.fit.length for trace in traces])
    water = np.array([water_content(value, curve) for value in np.maximum(permittivity, 1)])
    table = pd.DataFrame(
        {
            "FILE": [trace.name for trace in traces],
            "PERMITTIVITY": permittivity.round(2),
            "SWC": (PERCENT * water).clip(0, 100).round(2),
            "TRAVEL_TIME": (2 * length / SPEED_OF_LIGHT).round(3),
            "APPARENT_LENGTH": length.round(4),
            "PROBE_LENGTH": [
                trace.waveform.probe_length if trace.waveform else np.nan for trace in traces
            ],
            "FLAG_TDR": [trace.fit.flag for trace in traces],
        }
    )
    table.attrs["notes"] = [trace.note for trace in traces if trace.note]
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
    """Find soil permittivity and water content from TDR waveforms, by tangent lines.

    This does the work of `interrow tdr`. A setting that you give replaces the value in a file's
    header.

    Parameters
    ----------
    waveforms : numpy.ndarray, path or iterable of paths
        One or more files, each with one waveform, or an array of reflection coefficients with a
        waveform in each row. An array needs `window` and `probe_length`.
    probe_length : float, optional
        The length of the rods [m].
    probe_offset : float, optional
        The apparent length of the probe's head [m].
    window : float, optional
        The distance from the waveform's first point to its last [m].
    velocity : float, optional
        The relative propagation velocity Vp with which the window was measured. It is 1 if there
        is no header.
    calibration : sequence of float, optional
        The 2 to 4 coefficients of a polynomial in permittivity that gives water content [m3/m3],
        with the constant first. The default is the equation of Topp et al. (1980).

    Returns
    -------
    pandas.DataFrame
        These columns, with a row for each waveform. Warnings are in `attrs["notes"]`.

        - FILE, the waveform's file or its row of the array.
        - PERMITTIVITY, and the water content SWC [%].
        - TRAVEL_TIME [ns], along the rods and back.
        - APPARENT_LENGTH and PROBE_LENGTH [m], the rods' apparent and true lengths.
        - FLAG_TDR, which is "ok" or says what went wrong.

    Raises
    ------
    InputError
        If the calibration is not valid, or an array lacks `window` or `probe_length`. A waveform
        that cannot be analysed raises nothing, and gets a flag and a warning.

    Examples
    --------
    In this idealised waveform the head starts at 0.4 m and the rods end at 1.25 m. After a head
    of 0.1 m, rods of 0.15 m appear five times their length, so the permittivity is 25. Topp's
    equation then gives 40 % of water.

    >>> import numpy as np
    >>> import interrow
    >>> distance = np.linspace(0, 3, 601)
    >>> corners = [0.4, 0.45, 0.5, 0.6, 1.25, 1.4]
    >>> waveform = np.interp(distance, corners, [0, 0.3, 0.3, -0.2, -0.2, 0.7])
    >>> table = interrow.tdr_permittivity(waveform, window=3, probe_length=0.15, probe_offset=0.1)
    >>> table[["PERMITTIVITY", "SWC"]].round().to_dict("records")
    [{'PERMITTIVITY': 25.0, 'SWC': 40.0}]
    """
    geometry = ProbeGeometry(probe_length, probe_offset, window, velocity)
    if not isinstance(waveforms, np.ndarray):
        files = [waveforms] if isinstance(waveforms, str | PathLike) else waveforms
        return tabulate_fits(
            [fit_waveform_file(Path(path), geometry) for path in files], calibration
        )
    if window is None or probe_length is None:
        raise InputError("An array of waveforms needs a window and a probe_length, in metres.")
    traces = []
    for number, values in enumerate(np.atleast_2d(waveforms).astype(float)):
        name = f"row {number}"
        try:
            traces.append(_fit_waveform(name, build_waveform(values, geometry)))
        except InputError as error:
            traces.append(FittedWaveform(name, None, TangentFit("unreadable"), f"{name}: {error}"))
    return tabulate_fits(traces, calibration)
