"""Describing a failure of a site's models in words for its page."""

import sqlite3
import traceback

from interrow.errors import InputError


def describe_error(error: Exception) -> str:
    """Return a message that says what went wrong and what the user can do about it."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"A file cannot be used: {error}. Check the disk."
    if isinstance(error, sqlite3.Error):
        return (
            f"The results file cannot be used: {error}. Free some space, or stop the service and "
            "delete that file, which is then made again."
        )
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"A fault in interrow: {type(error).__name__} in {frame.name}, line {frame.lineno}: "
        f"{error}. Please report it."
    )
