"""The core's records, from the tables that the host wrote for them."""

from typing import Any

from interrow_logger.hints import Settings


def set_fields(record: Any, fields: Settings) -> Any:
    for name, value in fields.items():
        if isinstance(value, dict):
            set_fields(getattr(record, name), value)
        else:
            setattr(record, name, value)
    return record
