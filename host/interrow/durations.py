"""The lengths of an hour and a day, in seconds."""

HOUR_SECONDS = 3600
DAY_SECONDS = 24 * HOUR_SECONDS
