"""The travel time along a TDR probe, by tangent lines on its waveform.

Positions are counted in samples. Lengths are apparent: what light covers in half the time.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow_core.numeric import NAN

SPEED_OF_LIGHT = 0.299792458  # m ns-1
_LEAST_STEP = 0.04  # of reflection coefficient, for an edge
_CONNECTOR = 0.1  # the most that one reflects
_CABLE = (-0.1, 0.25)  # what cables of 41 to 83 ohms reflect
_HIGHEST_HEAD = 0.72  # and 300 ohms
_LEAST_NOISE = 2e-4
_SMOOTHING = (0.006, 0.009, 0.014, 0.02, 0.03, 0.045)  # m, tried in turn
_CLEAR_SLOPE = 25.0  # times its noise
_LOWEST, _HIGHEST = 0.6, 90.0  # permittivity: air's, less the method's error, and cold water's
_FEWEST_ON_RODS = 3  # samples, in air


class Waveform(NamedTuple):
    reflection: Floats
    spacing: float  # m
    probe_length: float  # m
    probe_offset: float  # m: the apparent length of the head, before the rods


class Edge(NamedTuple):
    """A step in the waveform, and the tangent where it is steepest."""

    steepest_index: int
    level: float
    slope: float
    level_before: float  # the level at the flattest place before it
    level_after: float
    end_index: int  # where it has flattened again

    @property
    def foot(self) -> float:
        """Where the tangent meets the level line before it."""
        return self.steepest_index - (self.level - self.level_before) / self.slope


@dataclass
class TangentFit:
    flag: str
    edges: list[Edge] = field(default_factory=list)  # the probe's start, then its end
    start: float = NAN  # of the rods
    end: float = NAN
    length: float = NAN  # m
    permittivity: float = NAN


def _noise(values: Floats) -> float:
    """From second differences, which a smooth trace hardly has."""
    return max(float(np.quantile(abs(np.diff(values, 2)), 0.68)) / 6**0.5, _LEAST_NOISE)


def _edges(level: Floats, slope: Floats, noise: float) -> list[Edge]:
    """Rises and falls in order. `noise` is the slope's."""
    from scipy.signal import find_peaks

    edges = []
    for sign in (1, -1):
        steepness = np.maximum(sign * slope, 0)
        peaks, shape = find_peaks(steepness, prominence=5 * noise)
        # A ripple on the flank of an edge is part of that edge.
        peaks = peaks[shape["prominences"] > steepness[peaks] / 4]
        bounds = [0, *peaks, len(slope) - 1]
        for previous, peak, following in zip(bounds, bounds[1:], bounds[2:], strict=False):
            back, on = steepness[previous : peak + 1][::-1], steepness[peak : following + 1]
            first = peak - int((back <= max(back.min(), noise)).argmax())
            last = peak + int((on <= max(on.min(), noise)).argmax())
            if abs(level[last] - level[first]) >= _LEAST_STEP:
                edges.append(Edge(peak, level[peak], slope[peak], level[first], level[last], last))
    return sorted(edges)


def _past_connectors(edges: list[Edge]) -> list[Edge]:
    """A connector makes a small bump, after which the cable goes on as before."""
    while len(edges) > 3:
        out, back, following = edges[:3]
        size = abs(out.level_after - out.level_before)
        returns = all(
            abs(it - out.level_before) < size / 3
            for it in (back.level_after, following.level_before)
        )
        if size > _CONNECTOR or not returns:
            break
        edges = edges[2:]
    return edges


def _is_head(edge: Edge, offset: float) -> bool:
    """In a window that opens too late, the first edge is the rods' end and the next its echo."""
    follows_cable = _CABLE[0] < edge.level_before < _CABLE[1]
    return follows_cable and edge.level_after < _HIGHEST_HEAD and (edge.slope > 0 or not offset)


def _fit(wave: Waveform, level: Floats, edges: list[Edge]) -> TangentFit:
    rods, offset = wave.probe_length / wave.spacing, wave.probe_offset / wave.spacing
    if not edges or not _is_head(edges[0], offset):
        return TangentFit("no probe head")
    head, flag = edges[0], "ok"
    start = head.foot + offset
    ends = [it for it in edges[1:] if it.slope > 0 and it.steepest_index > start + rods]
    if not ends:
        return TangentFit("no end reflection", [head], start)
    end = max(ends, key=lambda it: it.slope)
    if not offset and head.slope > 0:
        if edges[1].slope < 0 and edges[1].steepest_index < end.steepest_index:
            head = edges[1]  # the fall from the head into moist soil
            start = head.foot
        else:
            flag = "no probe offset"
    # An open end lifts the trace for good. Ringing, or a rise cut by the window, does not.
    later = level[end.steepest_index : end.end_index + max(int(end.foot - start) // 2, 1)]
    if end.end_index >= len(level) - 2 or later.min() < end.level_before + _LEAST_STEP / 4:
        return TangentFit("no end reflection", [head], start)
    length = (end.foot - start) * wave.spacing
    permittivity = (length / wave.probe_length) ** 2
    if length < 0 or not _LOWEST <= permittivity <= _HIGHEST:
        return TangentFit("impossible permittivity", [head, end], start, end.foot)
    return TangentFit(flag, [head, end], start, end.foot, length, permittivity)


def fit_tangents(wave: Waveform) -> TangentFit:
    """With the least smoothing that makes both tangents' slopes stand clear of the noise."""
    from scipy.ndimage import gaussian_filter1d

    if wave.probe_length < _FEWEST_ON_RODS * wave.spacing:
        return TangentFit("too few points")
    values = wave.reflection.copy()
    values[:2] = values[2]  # a header's last numbers cannot be told from the first samples
    noise, fit = _noise(values), TangentFit("no probe head")
    for width in _SMOOTHING:
        samples = min(width / wave.spacing, len(values) / 8)
        level = gaussian_filter1d(values, samples, mode="nearest")
        impulse = gaussian_filter1d(np.pad([1.0], int(4 * samples) + 3), samples)
        slope_noise = noise * float(np.linalg.norm(np.gradient(impulse)))
        edges = _past_connectors(_edges(level, np.gradient(level), slope_noise))
        fit = _fit(wave, level, edges)
        # An edge that is lost in the noise may yet show with more smoothing.
        if fit.edges[1:] and min(abs(it.slope) for it in fit.edges) > _CLEAR_SLOPE * slope_noise:
            return fit
    return TangentFit("too noisy", fit.edges) if fit.edges[1:] else fit
