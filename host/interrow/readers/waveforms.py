"""A TDR waveform as Campbell's TDR100 and TDR200 save it: a header of numbers, then the trace."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.files import read_text
from interrow.models.tdr import Waveform
from interrow.readers.lines import is_content

MAX_FILE_BYTES = 1_000_000
_HEADERS = range(7, 17)  # averages, Vp, points, cable, window, probe length, offset, and others
_FEWEST, _MOST = 20, 20_000
_LARGEST_REFLECTION = 2.0


class ProbeGeometry(NamedTuple):
    """None where the header is to say. Lengths are in metres."""

    probe_length: float | None = None
    probe_offset: float | None = None
    window: float | None = None
    velocity: float | None = None  # the Vp that the window was measured with


def _numbers(path: Path) -> Floats:
    text = read_text(path, MAX_FILE_BYTES).replace("\u2212", "-")
    lines = [(at, it) for at, it in enumerate(text.split("\n"), 1) if is_content(it)]
    is_column = len(lines) >= _FEWEST
    has_decimal_commas = "." not in text and (is_column or ";" in text)
    values: list[float] = []
    for at, line in lines:
        line = line.strip(' \t,;"')
        cells = re.split(r'[\s,;"]+', line.replace(",", ".") if has_decimal_commas else line)
        try:
            numbers = [float(cell) for cell in cells]
        except ValueError:
            if values or (len(cells) > _FEWEST):
                raise InputError(f'line {at} has "{line[:40]}", not a number. Mend it.') from None
            continue  # a title
        if is_column and values and len(numbers) > 1:
            raise InputError(f"line {at} has several numbers. Save one waveform, in one column.")
        values += numbers
    return np.array(values)


def build_waveform(trace: Floats, geometry: ProbeGeometry) -> Waveform:
    length, offset, window, velocity = geometry
    offset, velocity = offset or 0.0, 1.0 if velocity is None else velocity
    if length is None or window is None:
        raise InputError(
            "has no header whose count of points fits the file. If it is cut short, save it again. "
            "If it has no header, give --window and --probe-length."
        )
    if trace.ndim != 1 or not _FEWEST <= len(trace) <= _MOST:
        raise InputError(f"must have from {_FEWEST} to {_MOST:,} points, in one column.")
    if not (abs(trace[2:]) <= _LARGEST_REFLECTION).all() or not np.isfinite(trace).all():
        raise InputError("has gaps, or values that are not reflection coefficients. Save it again.")
    if not (0.01 <= length <= 5 and 0 <= offset <= 5 and 0.05 <= window <= 1000):
        raise InputError(
            f"has rods of {length:g}, an offset of {offset:g} and a window of {window:g}. "
            "Give --probe-length, --probe-offset or --window, in metres."
        )
    if not 0.1 <= velocity <= 1:
        raise InputError(f"has a Vp of {velocity:g}. Give a --velocity from 0.1 to 1.")
    return Waveform(trace, window / velocity / (len(trace) - 1), length, offset)


def read_waveform(path: Path, given: ProbeGeometry) -> Waveform:
    """The header's length is whatever its count of points leaves over."""
    try:
        values = _numbers(path)
        if len(values) > _FEWEST and (header := len(values) - values[2]) in _HEADERS:
            own = values[[5, 6, 4, 1]]
            given = ProbeGeometry(*(b if a is None else a for a, b in zip(given, own, strict=True)))
            values = values[int(header) :]
        return build_waveform(values, given)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
