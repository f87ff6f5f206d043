"""Reads and writes small files on littlefs, where a rename is atomic."""

import hashlib
import json
import os
from errno import ENOENT
from typing import Any


def write_atomic(path: str, text: str) -> None:
    """Replace a file, so that a power cut leaves either the old text or the new."""
    with open(path + ".new", "w") as file:
        file.write(text)
    os.rename(path + ".new", path)


def read_json(path: str, default: Any) -> Any:
    """Return a file's JSON, or `default` if it is absent, damaged or of another type.

    A failing flash raises OSError.
    """
    try:
        with open(path) as file:
            content = json.load(file)
        return content if isinstance(content, type(default)) else default
    except ValueError:
        return default
    except OSError as error:
        if error.args[0] != ENOENT:
            raise
        return default


def schema_id(path: str) -> str:
    """Return the id of the schema in a file, or "" if the file is absent."""
    digest = hashlib.sha256()
    try:
        with open(path, "rb") as file:
            while part := file.read(256):
                digest.update(part)
    except OSError as error:
        if error.args[0] != ENOENT:
            raise
        return ""
    return str(digest.digest()[:6].hex())


def random_id() -> str:
    """Return 12 random hexadecimal digits."""
    return os.urandom(6).hex()
