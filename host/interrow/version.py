"""The version of interrow, and a digest that tells this code from any other."""

import hashlib
from functools import cache
from pathlib import Path

import interrow_core

__version__ = "0.1.0"


@cache
def code_digest() -> str:
    """Return a hash of the source code, so that results cached by other code are not reused."""
    digest = hashlib.sha256()
    for folder in (Path(__file__).parent, Path(interrow_core.__file__).parent):
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.html")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()
