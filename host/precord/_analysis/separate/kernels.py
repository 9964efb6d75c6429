"""The loops that take the time, in C where that is built, each with its NumPy twin."""

import ctypes
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from precord import _native

Floats = NDArray[np.float32]
COLUMN_STEP, MAX_DEPTH, MAX_FRAMES, NEAR = 16, 512, 512, 6


def lanes() -> int:
    """Floats in a vector of the C code's best build for this processor; 0 means the twins."""
    library = _native.library("separate")
    return int(library.precord_separate_lanes()) if library else 0


def takes(frames: int) -> bool:
    """Whether the C code can work on a block of this many frames."""
    return lanes() > 0 and frames % COLUMN_STEP == 0 and frames <= MAX_FRAMES


@cache
def _function(name: str) -> Callable[..., None]:
    function: Callable[..., None] = getattr(_native.library("separate"), name)
    return function


def _address(array: Floats) -> int:
    try:  # several times faster than `.ctypes`, but only for plain writable arrays
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):
        return array.ctypes.data


def call(name: str, *fields: Floats | int | None) -> None:
    """Run a C function on a struct of these arrays' addresses and these integers."""
    words = [_address(f) if isinstance(f, np.ndarray) else f or 0 for f in fields]
    _function(f"precord_{name}_{lanes()}")((ctypes.c_int64 * len(words))(*words))


def packed(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float32)


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.empty(size + 16, np.float32)
    return room[-_address(room) % 64 // 4 :][:size].reshape(shape)


def stored(values: NDArray[np.floating]) -> Floats:
    """A copy in the form that `product` reads fastest."""
    copy = aligned(*values.shape)
    copy[...] = values
    return copy


def product(
    x: Floats,
    weights: Floats,
    bias: Floats | None = None,
    *,
    dilation: int = 0,
    rectify: bool = False,
    add_to: Floats | None = None,
) -> Floats:
    """`x @ weights + bias`, with negative values zeroed and the result added, if asked.

    With a dilation, each row of `x` stands between the rows that far before and after it, and
    `weights` is three times as deep. The rows of `x` may overlap in memory.
    """
    (rows, depth), columns = x.shape, weights.shape[1]
    if lanes() and columns % COLUMN_STEP == 0 and depth <= MAX_DEPTH:
        x = x if x.dtype == np.float32 and x.strides[1] == 4 else packed(x)
        out = aligned(rows, columns) if add_to is None else add_to
        buffers = (x, packed(weights), bias if bias is None else packed(bias), out)
        sizes = (rows, x.strides[0] // 4, depth, columns)
        call("product", *buffers, *sizes, dilation, rectify, add_to is not None)
        return out
    if dilation:
        before, now, after = weights.reshape(3, depth, columns)
        out = x @ now
        out[dilation:] += x[:-dilation] @ before
        out[:-dilation] += x[dilation:] @ after
    else:
        out = packed(x) @ weights
    if bias is not None:
        out += bias
    if rectify:
        np.maximum(out, 0, out=out)
    if add_to is None:
        return out
    add_to += out
    return add_to


def nearness_penalty(count: int) -> Floats:
    """Keeps attention off a frame's own neighbourhood, so that it has to consult other beats."""
    index = np.arange(count, dtype=np.int16)
    return np.asarray(-20 * (np.abs(index[:, None] - index) < NEAR), np.float32)


def attention(scores: Floats) -> Floats:
    """The softmax of each row of a square, after the nearness penalty. It uses up `scores`."""
    if takes(len(scores)):
        call("attention", scores := packed(scores), len(scores))
        return scores
    scores += nearness_penalty(len(scores))
    scores -= scores.max(1, keepdims=True)
    np.exp(np.maximum(scores, -30, out=scores), out=scores)
    scores /= scores.sum(1, keepdims=True)
    return scores
