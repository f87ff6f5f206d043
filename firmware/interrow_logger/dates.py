"""Dates by integer arithmetic, because MicroPython's ports disagree about the epoch."""

from typing import Final

DAY: Final = 86400


def day_number(year: int, month: int, day: int) -> int:
    """Return the days since 1970-01-01, for a date from 1901 to 2099."""
    if month < 3:
        year -= 1
        month += 12
    return year * 1461 // 4 + (153 * (month - 3) + 2) // 5 + day - 719484


def date_from_days(days: int) -> tuple[int, int, int]:
    """Return the year, month and day that lie `days` after 1970-01-01."""
    year = (4 * (days + 719483) + 3) // 1461
    since_march = days - day_number(year, 3, 1)
    month = (5 * since_march + 2) // 153
    day = since_march - (153 * month + 2) // 5 + 1
    return (year, month + 3, day) if month < 10 else (year + 1, month - 9, day)


def unix_time(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int | None:
    """Return the seconds since 1970, or None if there is no such date or time."""
    days = day_number(year, month, day)
    if date_from_days(days) != (year, month, day) or hour > 23 or minute > 59 or second > 59:
        return None
    return days * DAY + hour * 3600 + minute * 60 + second
