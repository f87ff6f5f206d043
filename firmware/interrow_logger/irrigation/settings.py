"""Fills the core's records from the dictionaries that the host wrote in logger.json."""

from typing import Any

from interrow_logger.hints import Settings


def set_fields(record: Any, fields: Settings) -> Any:
    """Set the attributes of `record`, and of records nested in it, and return it."""
    for name, value in fields.items():
        if isinstance(value, dict):
            set_fields(getattr(record, name), value)
        else:
            setattr(record, name, value)
    return record
