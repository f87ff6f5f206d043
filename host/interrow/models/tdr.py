"""The travel time along a time-domain reflectometry (TDR) probe, by tangents to its waveform.

Positions are counted in samples. Lengths are apparent ones, which are the distances that light
covers in half the two-way travel time.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow_core.numeric import NAN

SPEED_OF_LIGHT = 0.299792458  # m ns-1

# These five are reflection coefficients.
_MIN_STEP = 0.04  # A smaller step is not an edge.
_MAX_CONNECTOR_STEP = 0.1
_CABLE_LEVELS = (-0.1, 0.25)  # for cables of 41 to 83 ohms
_MAX_HEAD_LEVEL = 0.72  # for a head of 300 ohms
_MIN_NOISE = 2e-4

_SMOOTHING_WIDTHS = (0.006, 0.009, 0.014, 0.02, 0.03, 0.045)  # m, tried in turn
_MIN_SLOPE_TO_NOISE = 25.0  # A tangent's slope must be this many times its noise.
# The limits are the permittivities of air, less the method's error, and of cold water.
_MIN_PERMITTIVITY, _MAX_PERMITTIVITY = 0.6, 90.0
_MIN_ROD_SAMPLES = 3  # samples, in air


class Waveform(NamedTuple):
    """A TDR trace of reflection coefficients, with the geometry of its probe."""

    reflection: Floats
    spacing: float  # m between samples
    probe_length: float  # m
    probe_offset: float  # m: the apparent length of the head, before the rods


class Edge(NamedTuple):
    """A step in the waveform, with the level and slope at its steepest point."""

    steepest_index: int
    level: float
    slope: float
    level_before: float  # The level at the flattest place before the step.
    level_after: float
    end_index: int  # Where the waveform has flattened again.

    @property
    def foot(self) -> float:
        """The position at which the tangent meets the level before the step."""
        return self.steepest_index - (self.level - self.level_before) / self.slope


@dataclass
class TangentFit:
    """The analysis of one waveform. `flag` is "ok" or says what went wrong."""

    flag: str
    edges: list[Edge] = field(default_factory=list)  # The probe's start, then its end.
    start: float = NAN  # The positions at which the rods start and end.
    end: float = NAN
    length: float = NAN  # The rods' apparent length in m.
    permittivity: float = NAN


def _estimate_noise(values: Floats) -> float:
    """Return the noise's standard deviation from second differences, which ignore smooth change."""
    return max(float(np.quantile(abs(np.diff(values, 2)), 0.68)) / 6**0.5, _MIN_NOISE)


def _find_edges(level: Floats, slope: Floats, noise: float) -> list[Edge]:
    """Return the waveform's rises and falls in order. `noise` is that of the slope."""
    from scipy.signal import find_peaks

    edges = []
    for sign in (1, -1):
        steepness = np.maximum(sign * slope, 0)
        peaks, shape = find_peaks(steepness, prominence=5 * noise)
        # A ripple on the flank of an edge is part of that edge.
        peaks = peaks[shape["prominences"] > steepness[peaks] / 4]
        bounds = [0, *peaks, len(slope) - 1]
        for previous, peak, following in zip(bounds, bounds[1:], bounds[2:], strict=False):
            backward = steepness[previous : peak + 1][::-1]
            forward = steepness[peak : following + 1]
            first = peak - int((backward <= max(backward.min(), noise)).argmax())
            last = peak + int((forward <= max(forward.min(), noise)).argmax())
            if abs(level[last] - level[first]) >= _MIN_STEP:
                edges.append(Edge(peak, level[peak], slope[peak], level[first], level[last], last))
    return sorted(edges)


def _skip_connectors(edges: list[Edge]) -> list[Edge]:
    """Drop the leading edges that come from connectors.

    A connector makes a small bump, after which the cable's level continues as before.
    """
    while len(edges) > 3:
        first, second, following = edges[:3]
        size = abs(first.level_after - first.level_before)
        returns_to_cable = all(
            abs(level - first.level_before) < size / 3
            for level in (second.level_after, following.level_before)
        )
        if size > _MAX_CONNECTOR_STEP or not returns_to_cable:
            break
        edges = edges[2:]
    return edges


def _is_head(edge: Edge, offset: float) -> bool:
    """Return whether an edge can be the step from the cable into the probe's head.

    If the window opens too late, the first edge is instead the rods' end, and the next is its echo.
    """
    follows_cable = _CABLE_LEVELS[0] < edge.level_before < _CABLE_LEVELS[1]
    return follows_cable and edge.level_after < _MAX_HEAD_LEVEL and (edge.slope > 0 or not offset)


def _fit_edges(wave: Waveform, level: Floats, edges: list[Edge]) -> TangentFit:
    """Find the rods' start and end among the edges of the smoothed trace `level`."""
    rods, offset = wave.probe_length / wave.spacing, wave.probe_offset / wave.spacing
    if not edges or not _is_head(edges[0], offset):
        return TangentFit("no probe head")
    head, flag = edges[0], "ok"
    start = head.foot + offset
    ends = [edge for edge in edges[1:] if edge.slope > 0 and edge.steepest_index > start + rods]
    if not ends:
        return TangentFit("no end reflection", [head], start)
    end = max(ends, key=lambda edge: edge.slope)
    if not offset and head.slope > 0:
        if edges[1].slope < 0 and edges[1].steepest_index < end.steepest_index:
            head = edges[1]  # This is the fall from the head into moist soil.
            start = head.foot
        else:
            flag = "no probe offset"
    # The trace stays high after the rods' open end. Reject ringing, and a rise cut by the window.
    later = level[end.steepest_index : end.end_index + max(int(end.foot - start) // 2, 1)]
    if end.end_index >= len(level) - 2 or later.min() < end.level_before + _MIN_STEP / 4:
        return TangentFit("no end reflection", [head], start)
    length = (end.foot - start) * wave.spacing
    permittivity = (length / wave.probe_length) ** 2
    if length < 0 or not _MIN_PERMITTIVITY <= permittivity <= _MAX_PERMITTIVITY:
        return TangentFit("impossible permittivity", [head, end], start, end.foot)
    return TangentFit(flag, [head, end], start, end.foot, length, permittivity)


def fit_tangents(wave: Waveform) -> TangentFit:
    """Fit tangents to a waveform, and return the rods' apparent length and the permittivity.

    The waveform is smoothed only as much as it takes for both slopes to stand clear of the noise.
    """
    from scipy.ndimage import gaussian_filter1d

    if wave.probe_length < _MIN_ROD_SAMPLES * wave.spacing:
        return TangentFit("too few points")
    values = wave.reflection.copy()
    values[:2] = values[2]  # The first samples may really be a header's last numbers.
    noise, fit = _estimate_noise(values), TangentFit("no probe head")
    for width in _SMOOTHING_WIDTHS:
        samples = min(width / wave.spacing, len(values) / 8)
        level = gaussian_filter1d(values, samples, mode="nearest")
        impulse = gaussian_filter1d(np.pad([1.0], int(4 * samples) + 3), samples)
        slope_noise = noise * float(np.linalg.norm(np.gradient(impulse)))
        edges = _skip_connectors(_find_edges(level, np.gradient(level), slope_noise))
        fit = _fit_edges(wave, level, edges)
        # An edge that is lost in the noise may yet show with more smoothing.
        if (
            fit.edges[1:]
            and min(abs(edge.slope) for edge in fit.edges) > _MIN_SLOPE_TO_NOISE * slope_noise
        ):
            return fit
    return TangentFit("too noisy", fit.edges) if fit.edges[1:] else fit
