"""A page of TDR waveforms, with the tangents that were fitted to them."""

from collections.abc import Sequence
from math import isfinite

import pandas as pd

from interrow.models.tdr import SPEED_OF_LIGHT, Edge, TangentFit, Waveform
from interrow.pipeline.tdr import FittedWaveform
from interrow.reports.templates import render_page


def _tangents(edge: Edge, step: float) -> list[list[float | None]]:
    """Times and levels of the level line and the tangent, each drawn past their crossing."""
    reach = edge.steepest_index - edge.foot
    times = [float((edge.foot + it * reach) * step) for it in (-3, 2, -1, 3)]
    levels = [float(edge.level_before + it * reach * edge.slope) for it in (0, 0, -1, 3)]
    return [[*it[:2], None, *it[2:], None] for it in (times, levels)]


def _drawing(waveform: Waveform, fit: TangentFit) -> dict[str, object]:
    step = float(2 * waveform.spacing / SPEED_OF_LIGHT)
    lines = [_tangents(it, step) for it in fit.edges]
    return {
        "step": step,
        "reflection": waveform.reflection.round(4).tolist(),
        "tangents": [[it for line in lines for it in line[axis]] for axis in (0, 1)],
        "rods": [float(it * step) for it in (fit.start, fit.end) if isfinite(it)],
    }


def render_waveforms(traces: Sequence[FittedWaveform], table: pd.DataFrame) -> str:
    fits = [
        row | {"note": it.note, "drawing": it.waveform and _drawing(it.waveform, it.fit)}
        for it, row in zip(traces, table.to_dict("records"), strict=True)
    ]
    return render_page("waveforms.html", fits=fits, isfinite=isfinite)
