"""Loads the C libraries that were built at install time. Each has a slower Python twin."""

import ctypes
import os
from functools import cache
from importlib.util import find_spec

SLOW_TWIN_WARNING = (
    "Running on the slower Python twins of the C code; "
    "for full speed, install a C compiler and reinstall Precord."
)


@cache
def _load(name: str) -> ctypes.CDLL | None:
    spec = find_spec(f"{__name__}.{name}")
    return ctypes.CDLL(spec.origin) if spec and spec.origin else None


def library(name: str) -> ctypes.CDLL | None:
    """The library built from `<name>.c`, or None if it is absent or PRECORD_NO_NATIVE is set."""
    return None if os.environ.get("PRECORD_NO_NATIVE") else _load(name)
