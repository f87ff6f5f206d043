"""Lets the firmware run on CPython, for hosts where MicroPython cannot be installed."""

import builtins
import encodings.idna  # noqa: F401  # socket loads it late, when `time` is no longer the real one
import gc
import os
import sys
import traceback
from typing import Any


def install_shims() -> None:
    """Add the few names of MicroPython's that CPython lacks, or defines differently."""
    shims: list[tuple[Any, str, Any]] = [
        (builtins, "const", lambda value: value),
        (gc, "mem_free", lambda: 0),
        (gc, "threshold", lambda size: None),
        (sys, "print_exception", traceback.print_exception),
        (os, "statvfs", lambda path: (4096, 4096, 1000, 1000)),
        (os, "rename", os.replace),
    ]
    for module, name, value in shims:
        setattr(module, name, value)
    sys.dont_write_bytecode = True
