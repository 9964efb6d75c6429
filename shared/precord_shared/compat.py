"""Lets viper code and `const()` run on CPython too.

MicroPython's compiler recognises these names by their spelling and never calls what is here.
Pointer loads are unsigned in viper and signed in CPython, and a viper int is 32 or 64 bits wide,
so kernels mask and sign-extend what they load, and never overflow 32 bits.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    class ptr8:
        def __init__(self, buffer: object) -> None: ...
        def __getitem__(self, index: int) -> int: ...
        def __setitem__(self, index: int, value: int) -> None: ...

    class ptr16(ptr8): ...

    class ptr32(ptr8): ...

else:
    ptr8 = ptr16 = ptr32 = lambda buffer: buffer


def const(value: int) -> int:
    return value


class micropython:
    @staticmethod
    def viper(function: "Callable[..., Any]") -> "Callable[..., Any]":
        return function
