"""Read a TDR waveform as Campbell's TDR100 and TDR200 save it.

A file holds a header of numbers, and then the reflection coefficients.
"""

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
# A header holds the averages, Vp, points, cable length, window, probe length, offset, and others.
_HEADER_LENGTHS = range(7, 17)
_MIN_POINTS, _MAX_POINTS = 20, 20_000
_MAX_REFLECTION = 2.0


class ProbeGeometry(NamedTuple):
    """The probe's lengths [m] and the instrument's settings. None means: use the file's header."""

    probe_length: float | None = None
    probe_offset: float | None = None
    window: float | None = None
    velocity: float | None = None  # the Vp that the window was measured with


def _read_numbers(path: Path) -> Floats:
    """Return all the numbers in a file, which may be in one column or in one row."""
    text = read_text(path, MAX_FILE_BYTES).replace("\u2212", "-")
    lines = [
        (line_number, line)
        for line_number, line in enumerate(text.split("\n"), 1)
        if is_content(line)
    ]
    is_column = len(lines) >= _MIN_POINTS
    has_decimal_commas = "." not in text and (is_column or ";" in text)
    values: list[float] = []
    for line_number, line in lines:
        line = line.strip(' \t,;"')
        cells = re.split(r'[\s,;"]+', line.replace(",", ".") if has_decimal_commas else line)
        try:
            numbers = [float(cell) for cell in cells]
        except ValueError:
            if values or (len(cells) > _MIN_POINTS):
                message = f'line {line_number} has "{line[:40]}", not a number. Mend it.'
                raise InputError(message) from None
            continue  # a title
        if is_column and values and len(numbers) > 1:
            raise InputError(
                f"line {line_number} has several numbers. Save one waveform, in one column."
            )
        values += numbers
    return np.array(values)


def build_waveform(trace: Floats, geometry: ProbeGeometry) -> Waveform:
    """Check reflection coefficients and their geometry, and return them as a waveform.

    The message of an error lacks its subject, so the caller puts the waveform's name before it.
    """
    length, offset, window, velocity = geometry
    offset, velocity = offset or 0.0, 1.0 if velocity is None else velocity
    if length is None or window is None:
        raise InputError(
            "has no header whose count of points fits the file. If it is cut short, save it again. "
            "If it has no header, give --window and --probe-length."
        )
    if trace.ndim != 1 or not _MIN_POINTS <= len(trace) <= _MAX_POINTS:
        raise InputError(f"must have from {_MIN_POINTS} to {_MAX_POINTS:,} points, in one column.")
    if not (abs(trace[2:]) <= _MAX_REFLECTION).all() or not np.isfinite(trace).all():
        raise InputError("has gaps, or values that are not reflection coefficients. Save it again.")
    if not (0.01 <= length <= 5 and 0 <= offset <= 5 and 0.05 <= window <= 1000):
        raise InputError(
            f"has rods of {length:g}, an offset of {offset:g} and a window of {window:g}. "
            "Give --probe-length, --probe-offset or --window, in metres."
        )
    if not 0.1 <= velocity <= 1:
        raise InputError(f"has a Vp of {velocity:g}. Give a --velocity from 0.1 to 1.")
    return Waveform(trace, window / velocity / (len(trace) - 1), length, offset)


def read_waveform(path: Path, geometry: ProbeGeometry) -> Waveform:
    """Read a waveform file. Values in `geometry` override those in the file's header."""
    try:
        values = _read_numbers(path)
        # The third number counts the points, so whatever is left over is the header.
        if (
            len(values) > _MIN_POINTS
            and (header_length := len(values) - values[2]) in _HEADER_LENGTHS
        ):
            pairs = zip(geometry, values[[5, 6, 4, 1]], strict=True)
            geometry = ProbeGeometry(
                *(in_header if override is None else override for override, in_header in pairs)
            )
            values = values[int(header_length) :]
        return build_waveform(values, geometry)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
