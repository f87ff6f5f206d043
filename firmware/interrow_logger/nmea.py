"""The RMC sentence of NMEA 0183. Angles are whole 1e-5 minutes: a float would lose metres."""

from interrow_logger.dates import unix_time

_NO_FIX = ("E", "M", "N", "S")  # the modes estimated, manual, not valid and simulated


def split_sentence(line: bytes) -> list[str] | None:
    """None unless the sentence is whole and its checksum right."""
    body, _, given = line[line.rfind(b"$") + 1 :].strip().partition(b"*")
    checksum = 0
    for byte in body:
        if not 32 <= byte < 127:
            return None
        checksum ^= byte
    return body.decode().split(",") if given.upper() == ("%02X" % checksum).encode() else None


def _angle(text: str, hemisphere: str, hemispheres: tuple[str, str], most_degrees: int) -> int:
    whole, _, fraction = text.partition(".")
    if not (whole + fraction).isdigit() or not 3 <= len(whole) <= 5:
        raise ValueError("angle")
    minutes = int(whole[-2:])
    angle = (int(whole[:-2]) * 60 + minutes) * 100000 + int((fraction + "00000")[:5])
    if hemisphere not in hemispheres or minutes > 59 or angle > most_degrees * 6000000:
        raise ValueError("angle")
    return angle if hemisphere == hemispheres[0] else -angle


def parse_fix(fields: list[str]) -> tuple[int, int, int] | None:
    """Unix time, latitude and longitude from an RMC of any talker. None if it has no real fix."""
    if len(fields) < 10 or fields[2] != "A" or (len(fields) > 12 and fields[12] in _NO_FIX):
        return None
    digits = fields[9] + fields[1][:6]
    if len(digits) != 12 or not digits.isdigit():
        return None
    day, month, year, hour, minute, second = [int(digits[at : at + 2]) for at in range(0, 12, 2)]
    moment = unix_time(2000 + year, month, day, hour, minute, second)
    try:
        north = _angle(fields[3], fields[4], ("N", "S"), 90)
        east = _angle(fields[5], fields[6], ("E", "W"), 180)
    except ValueError:
        return None
    return None if moment is None else (moment, north, east)
