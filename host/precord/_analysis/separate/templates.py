"""What each heart sound should look like, judged by its repeats in the other beats.

A heart sound repeats almost wave for wave, and breath noise does not. No mask can use that, as a
mask only scales what is there; an average of aligned beats brings back phase as well.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from precord._analysis.separate.kernels import Floats

# In samples at 1000 Hz, which are milliseconds.
LENGTH, SLACK, SPACING, GRAIN = 192, 24, 112, 8
MOST_SOUNDS, MOST_REPEATS = 40, 8
_EDGE = np.minimum(np.arange(LENGTH) + 0.5, np.arange(LENGTH)[::-1] + 0.5) / (0.3 * LENGTH)
_TAPER = (np.sin(np.pi / 2 * np.minimum(_EDGE, 1)) ** 2).astype(np.float32)


def peaks(values: Floats, spacing: int, height: float) -> NDArray[np.intp]:
    """Where `values` passes `height` and is the first greatest within `spacing` either way."""
    rising = values[1:] > values[:-1]
    tops = 1 + np.flatnonzero(rising[:-1] & ~rising[1:] & (values[1:-1] > height))
    around = (tops[:, None] + np.arange(-spacing, spacing + 1)).clip(0, len(values) - 1)
    return tops.compress(around[np.arange(len(tops)), values[around].argmax(1)] == tops)


def _starts(padded: Floats) -> NDArray[np.intp]:
    """Where the stretch around each of the loudest sounds starts."""
    energy = np.square(padded[: len(padded) // GRAIN * GRAIN]).reshape(-1, GRAIN).sum(1)
    energy = np.convolve(energy, np.array([1, 2, 3, 4, 3, 2, 1], np.float32), "same")
    found = peaks(energy, SPACING // GRAIN, 0.15 * float(energy.mean()))
    found = found[np.argsort(-energy[found], kind="stable")[:MOST_SOUNDS]]
    return found * GRAIN + GRAIN // 2 - LENGTH // 2


def repeated(heart: Floats) -> Floats:
    """`heart` (1000 Hz, of even length) with each sound replaced by the mean of its likes."""
    padded = np.zeros(len(heart) + 2 * LENGTH, np.float32)
    padded[LENGTH:-LENGTH] = heart
    starts = _starts(padded)
    if len(starts) < 2:
        return np.zeros_like(heart)
    sounds = np.arange(len(starts))
    stretches = sliding_window_view(padded, LENGTH)
    # Every other sample is enough to compare by, as little of a heart sound lies above 250 Hz.
    places = starts[:, None] + np.arange(-SLACK, SLACK + 1)
    sparse = sliding_window_view(padded.reshape(-1, 2).T.ravel(), LENGTH // 2)
    shifted = sparse[places // 2 + places % 2 * (len(padded) // 2)]
    flat, weight = shifted.reshape(-1, LENGTH // 2), np.square(_TAPER[::2])
    products = ((shifted[:, SLACK] * weight) @ flat.T).reshape(len(starts), len(starts), -1)
    energies = (np.square(flat) @ weight).reshape(len(starts), -1) + np.float32(1e-12)
    shifts = (products / np.sqrt(energies)).argmax(2)
    product = products[sounds[:, None], sounds, shifts]
    own, other = energies[:, SLACK, None], energies[sounds, shifts]
    likeness = product / (own + other) + 0.5 * product / np.sqrt(own * other)
    np.fill_diagonal(likeness, 0)
    best = np.argsort(-likeness, axis=1, kind="stable")[:, :MOST_REPEATS]
    votes = np.maximum(likeness[sounds[:, None], best], 0) ** 4
    votes /= votes.sum(1, keepdims=True) + np.float32(1e-9)
    means = (votes[:, None] @ stretches[places[best, shifts[sounds[:, None], best]]])[:, 0]
    places = (starts[:, None] + np.arange(LENGTH)).ravel()
    total = np.bincount(places, (means * _TAPER).ravel(), len(padded))
    cover = np.bincount(places, np.tile(_TAPER, len(starts)), len(padded))
    return (total / np.maximum(cover, 1))[LENGTH:-LENGTH].astype(np.float32)
