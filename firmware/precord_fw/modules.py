"""Loads code on demand and unloads it again: on a stock image, code is most of the heap."""

import gc
import sys

from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LOADING_BYTES = const(1024)


def packing(loading: bool) -> None:
    """Collect before the heap is full, or what lives long would end up scattered all over it.

    While code loads that is very often; afterwards, garbage may fill half of the rest, so
    that a large piece stays whole. Call this again as the rest shrinks.
    """
    free = free_heap()
    if free is not None:
        gc.threshold(_LOADING_BYTES if loading else free // 2)


def load(name: str) -> "Any":
    return __import__("precord_fw." + name, None, None, ("",))


def loaded() -> "list[str]":
    return list(sys.modules)


def unload(name: str) -> None:
    package, _, leaf = name.rpartition(".")
    sys.modules.pop(name, None)
    if hasattr(sys.modules.get(package), leaf):
        delattr(sys.modules[package], leaf)


def unload_since(before: "list[str]") -> None:
    """Forget our modules that are not in `before`. Kernels stay: machine code is never freed."""
    for name in loaded():
        if (
            name.startswith(("precord_fw.", "precord_shared."))
            and name not in before
            and "kernels" not in name
        ):
            unload(name)


def free_heap() -> "int | None":
    """After a collection. None on CPython."""
    gc.collect()
    return gc.mem_free() if hasattr(gc, "mem_free") else None
