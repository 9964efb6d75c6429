"""Sound as the 25 ms frames of `precord_shared.bands`, made by the board's own kernel."""

import ctypes
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from precord import _native
from precord._analysis.sound_blocks import SoundBlocks, windowed
from precord._signal import Samples
from precord_shared.bands import (
    BANDS,
    FRAME_SAMPLES,
    FRAME_VALUES,
    FRAMES_PER_S,
    TUNING_64THS,
    UNITS_PER_COUNT,
    bank_state,
)

_SETTLING_FRAMES = 2


def bank_in_c(counts: NDArray[np.int16], library: ctypes.CDLL) -> Samples:
    state = np.array(bank_state(), np.int32)
    frames = np.empty((len(counts) // FRAME_SAMPLES, FRAME_VALUES), np.int32)
    library.precord_filter_bank(state.ctypes, counts.ctypes, frames.ctypes, len(counts))
    return frames.astype(np.float64)


def bank_in_numpy(counts: NDArray[np.int16]) -> Samples:
    """The same filters without the kernel's rounding."""
    from scipy.signal import lfilter

    rest = counts[: len(counts) // FRAME_SAMPLES * FRAME_SAMPLES] * float(UNITS_PER_COUNT)
    frames = np.empty((len(rest) // FRAME_SAMPLES, FRAME_VALUES))
    for index, tuning in enumerate(np.array(TUNING_64THS) / 64):
        band = rest
        if tuning:
            band = lfilter([tuning, -tuning], [1, tuning**2 + tuning - 2, 1 - tuning], rest)
            rest = np.diff(band, prepend=0) / tuning
        magnitudes = np.abs(band).reshape(-1, FRAME_SAMPLES)
        frames[:, index], frames[:, BANDS + index] = magnitudes.sum(1), magnitudes.max(1)
    return frames


def bank(counts: NDArray[np.int16]) -> Samples:
    """One row a frame, from contiguous 8 kHz samples."""
    library = _native.library("filter_bank")
    return bank_in_c(counts, library) if library else bank_in_numpy(counts)


def audio_frames(blocks: SoundBlocks) -> Iterator[Samples]:
    """Frames of 8 kHz sound of any scale. Each block is scaled to fill 16 bits, then back."""
    lead = _SETTLING_FRAMES * FRAME_SAMPLES
    for piece in windowed(blocks, lead + FRAME_SAMPLES, FRAME_SAMPLES, lead):
        gain = 32767 / max(float(np.abs(piece).max()), 1e-30)
        yield bank(np.rint(piece * gain).astype(np.int16))[_SETTLING_FRAMES:] * (32768 / gain)


def envelope_frames(levels: Samples, rate_hz: float) -> Iterator[Samples]:
    """Frames for a channel too slow to have a spectrum: every band is the envelope."""
    smooth = np.convolve(levels, np.hanning(17) / 8)[8:-8] if len(levels) else levels
    count = int(len(levels) / rate_hz * FRAMES_PER_S)
    gain = 1e6 / max(float(smooth.max(initial=0)), 1e-30)
    like_noise = np.repeat([1, 3 / FRAME_SAMPLES], BANDS)
    for first in range(0, count, 10_000):
        places = (np.arange(first, min(first + 10_000, count)) + 0.5) * rate_hz / FRAMES_PER_S
        yield (smooth[places.astype(int)].astype(np.float64) * gain + 1)[:, None] * like_noise
