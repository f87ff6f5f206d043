"""Parses the RMC sentence of NMEA 0183, in which a GPS receiver gives its time and position.

Angles are integers in 1e-5 minutes of arc, because a board's 32-bit floats would lose metres.
"""

from interrow_logger.dates import unix_time

_NO_FIX = ("E", "M", "N", "S")  # the modes estimated, manual, not valid and simulated


def split_sentence(line: bytes) -> list[str] | None:
    """Return a sentence's fields, or None unless it is complete and its checksum is right."""
    body, _, stated = line[line.rfind(b"$") + 1 :].strip().partition(b"*")
    checksum = 0
    for byte in body:
        if not 32 <= byte < 127:
            return None
        checksum ^= byte
    return body.decode().split(",") if stated.upper() == ("%02X" % checksum).encode() else None


def _parse_angle(text: str, hemisphere: str, hemispheres: tuple[str, str], max_degrees: int) -> int:
    integer, _, fraction = text.partition(".")
    if not (integer + fraction).isdigit() or not 3 <= len(integer) <= 5:
        raise ValueError("angle")
    minutes = int(integer[-2:])
    angle = (int(integer[:-2]) * 60 + minutes) * 100000 + int((fraction + "00000")[:5])
    if hemisphere not in hemispheres or minutes > 59 or angle > max_degrees * 6000000:
        raise ValueError("angle")
    return angle if hemisphere == hemispheres[0] else -angle


def parse_fix(fields: list[str]) -> tuple[int, int, int] | None:
    """Return the Unix time, latitude and longitude of an RMC sentence, or None with no real fix."""
    if len(fields) < 10 or fields[2] != "A" or (len(fields) > 12 and fields[12] in _NO_FIX):
        return None
    digits = fields[9] + fields[1][:6]
    if len(digits) != 12 or not digits.isdigit():
        return None
    day, month, year, hour, minute, second = [int(digits[at : at + 2]) for at in range(0, 12, 2)]
    moment = unix_time(2000 + year, month, day, hour, minute, second)
    try:
        north = _parse_angle(fields[3], fields[4], ("N", "S"), 90)
        east = _parse_angle(fields[5], fields[6], ("E", "W"), 180)
    except ValueError:
        return None
    return None if moment is None else (moment, north, east)
