"""A page of time-domain reflectometry (TDR) waveforms, with the tangents fitted to them."""

from collections.abc import Sequence
from math import isfinite

import pandas as pd

from interrow.models.tdr import SPEED_OF_LIGHT, Edge, TangentFit, Waveform
from interrow.pipeline.tdr import FittedWaveform
from interrow.reports.templates import render_page


def _tangent_lines(edge: Edge, step: float) -> list[list[float | None]]:
    """Return the times [ns] and levels of an edge's base line and tangent, drawn past their
    crossing.
    """
    reach = edge.steepest_index - edge.foot
    times = [float((edge.foot + multiple * reach) * step) for multiple in (-3, 2, -1, 3)]
    levels = [
        float(edge.level_before + multiple * reach * edge.slope) for multiple in (0, 0, -1, 3)
    ]
    return [[*values[:2], None, *values[2:], None] for values in (times, levels)]


def _plot_data(waveform: Waveform, fit: TangentFit) -> dict[str, object]:
    step = float(2 * waveform.spacing / SPEED_OF_LIGHT)
    lines = [_tangent_lines(edge, step) for edge in fit.edges]
    return {
        "step": step,
        "reflection": waveform.reflection.round(4).tolist(),
        "tangents": [[value for line in lines for value in line[axis]] for axis in (0, 1)],
        "rods": [float(index * step) for index in (fit.start, fit.end) if isfinite(index)],
    }


def render_waveforms(traces: Sequence[FittedWaveform], table: pd.DataFrame) -> str:
    """Return the HTML page of the waveforms. `table` has a row of results for each."""
    fits = [
        row
        | {"note": trace.note, "drawing": trace.waveform and _plot_data(trace.waveform, trace.fit)}
        for trace, row in zip(traces, table.to_dict("records"), strict=True)
    ]
    return render_page("waveforms.html", fits=fits, isfinite=isfinite)
