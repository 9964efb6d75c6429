"""Per-sample work, in `_native/beats.c` where that is built and otherwise in NumPy.

Beyond its ends, a signal holds its first and last value.
"""

import ctypes
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from precord import _native
from precord._analysis.spans import Indices
from precord._signal import Samples

Floats = NDArray[np.float32]
FRAME, SHAPE = 8, 31
"""Samples in a frame, and in a beat's shape. The C code has the same numbers."""
FEWEST_ROWS = 8
_POINTER = ctypes.c_char * 0


def is_native() -> bool:
    return _native.library("beats") is not None


def call(name: str, *arguments: NDArray[Any] | int | float) -> bool:
    """Run a C function on contiguous arrays, integers and floats. False if there is no C."""
    library = _native.library("beats")
    if library is None:
        return False
    getattr(library, f"beats_{name}")(*map(_as_c, arguments))
    return True


def _as_c(argument: NDArray[Any] | int | float) -> object:
    if isinstance(argument, int):
        return ctypes.c_int64(argument)
    if isinstance(argument, float):
        return ctypes.c_double(argument)
    if argument.flags.writeable:
        return _POINTER.from_buffer(argument.data)  # quicker, and refuses a strided array
    assert argument.flags.c_contiguous
    return ctypes.c_void_p(argument.ctypes.data)


def resampled(
    samples: Samples, offset: float, gain: float, taps: Floats, places: tuple[float, float, int]
) -> Floats:
    """`(samples - offset) * gain`, filtered, then read by a cubic at (first, step, count)."""
    first, step, count = places
    samples, out = np.require(samples, requirements=("C", "A")), np.empty(count, np.float32)
    source = (samples, samples.dtype == np.float64, len(samples), offset, gain)
    if call("resample", *source, first, step, taps, len(taps), out, count):
        return out
    pad = len(taps) + 2
    with np.errstate(invalid="ignore", over="ignore"):
        level = ((samples - np.float64(offset)) * gain).astype(np.float32)
        smooth = filtered(np.pad(level, pad, "edge"), taps)
        part, whole = np.modf(np.clip(first + step * np.arange(count) + pad, 1, len(smooth) - 3))
        at, t = whole.astype(np.int64), part.astype(np.float32)
        a, b, c, d = (smooth[at + shift] for shift in (-1, 0, 1, 2))
        bend = 2 * (a - b) + 3 * (c - b) + c - d + t * (3 * (b - c) + d - a)
        out[:] = b + 0.5 * t * (c - a + t * bend)
    return out


def filtered(values: Floats, taps: Floats) -> Floats:
    """The centred correlation with an odd number of taps, at most 255."""
    out = np.empty_like(values)
    if not call("filter", values, len(values), taps, len(taps), out):
        out[:] = np.correlate(np.pad(values, len(taps) // 2, "edge"), taps)
    return out


def strength(band: Floats, taps: Floats) -> Floats:
    """Derivative, square, moving average with these taps; then the root of each frame's peak."""
    out = np.empty(len(band) // FRAME, np.float32)
    if not call("strength", band, len(band), taps, len(taps), out):
        held = np.pad(band, len(taps) // 2 + 1, "edge")
        np.sqrt(extremes(np.correlate((held[2:] - held[:-2]) ** 2, taps))[1], out=out)
    return out


def extremes(values: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest value of each frame."""
    frames = len(values) // FRAME
    lows, highs = np.empty((2, frames), np.float32)
    if not call("extremes", values, frames, lows, highs):
        columns = values[: frames * FRAME].reshape(-1, FRAME).T.copy()
        lows, highs = columns.min(axis=0), columns.max(axis=0)
    return lows, highs


def medians(values: Floats, width: int) -> Floats:
    """The median of each full window of this odd width."""
    out = np.empty(len(values) - width + 1, np.float32)
    if not call("medians", values, width, out, len(out)):
        out[:] = np.sort(sliding_window_view(values, width))[:, width // 2]
    return out


def located(band: Floats, frames: Indices) -> tuple[Indices, Indices]:
    """The lowest and the highest sample in each frame and half a frame on either side."""
    starts = np.minimum(np.maximum(frames * FRAME - FRAME // 2, 0), len(band) - 2 * FRAME)
    lows, highs = np.empty((2, *starts.shape), np.int64)
    if not call("locate", band, starts, starts.size, lows, highs):
        near = sliding_window_view(band, 2 * FRAME)[starts]
        lows, highs = starts + near.argmin(axis=-1), starts + near.argmax(axis=-1)
    return lows, highs


def shape_starts(band: Floats, peaks: Indices) -> Indices:
    return np.minimum(np.maximum(peaks - SHAPE // 2, 0), len(band) - SHAPE)


def likeness(band: Floats, peaks: Indices, sections: Indices, shapes: Floats) -> Floats:
    """The correlation of the signal around each peak with its section's shape, of length 1."""
    starts, out = shape_starts(band, peaks), np.empty(len(peaks), np.float32)
    if not call("likeness", band, starts, sections, len(peaks), shapes, out):
        near = sliding_window_view(band, SHAPE)[starts]
        out[:] = np.vecdot(near, shapes[sections]) / np.sqrt(np.vecdot(near, near) + 1e-24)
    return out


def between(strengths: Floats, sizes: Floats, starts: Indices, stops: Indices) -> Floats:
    """Three rows: each range's highest and lowest strength, and its largest size.

    An empty range gives the values at its start.
    """
    out = np.empty((3, len(starts)), np.float32)
    if not call("between", strengths, sizes, starts, stops, len(starts), out):
        edges = np.stack([starts, stops], axis=1).reshape(-1)
        out[0] = np.maximum.reduceat(strengths, edges)[::2]
        out[1] = np.minimum.reduceat(strengths, edges)[::2]
        out[2] = np.maximum.reduceat(sizes, edges)[::2]
    return out


def paired(
    band: Floats, frames: Indices, sections: Indices, gains: Floats, signs: Floats, taps: Floats
) -> Floats:
    """Two columns for these frames: the samples times a sign, and their correlation with taps.

    Each frame has its gain and its section; each section has its sign and a row of SHAPE taps.
    """
    out = np.empty((len(frames), FRAME, 2), np.float32)
    if not call("pair", band, len(band), frames, sections, gains, len(frames), signs, taps, out):
        held = np.pad(band, SHAPE // 2, "edge")
        near = sliding_window_view(held, FRAME + SHAPE - 1)[frames * FRAME] * gains[:, None]
        out[..., 0] = near[:, SHAPE // 2 :][:, :FRAME] * signs[sections, None]
        out[..., 1] = np.einsum("fik,fk->fi", sliding_window_view(near, SHAPE, 1), taps[sections])
    return out.reshape(-1, 2)


def layer(rows: Floats, weights: Floats, bias: Floats, stride: int, dilation: int) -> Floats:
    """A rectified convolution without padding. One that keeps the shape adds its input.

    `rows` is (time, channels), and `weights` is (taps, channels, 16 or 32). The result must have
    at least FEWEST_ROWS rows.
    """
    taps, channels, width = weights.shape
    reach = (taps - 1) * dilation
    count = (len(rows) - reach - 1) // stride + 1
    assert count >= FEWEST_ROWS
    assert (width % 16, rows.shape[1]) == (0, channels)
    out = np.empty((count, width), np.float32)
    if not call("layer", rows, channels, taps, stride, dilation, weights, bias, width, out, count):
        windows = sliding_window_view(rows, reach + 1, axis=0)[::stride, :, ::dilation]
        inputs = np.ascontiguousarray(windows.transpose(0, 2, 1)).reshape(count, -1)
        np.maximum(inputs @ weights.reshape(-1, width) + bias, 0, out=out)
        if stride == 1 and channels == width:
            out += rows[reach // 2 : reach // 2 + count]
    return out
