"""What each heart sound should look like, judged by its repeats in the other beats.

A heart sound repeats almost wave for wave, and breath noise does not. No mask can use that, as a
mask only scales what is there; an average of aligned beats brings back phase as well.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from precord._analysis.separate.spectra import Floats

# In samples at 1000 Hz, which are milliseconds.
LENGTH, SLACK, SPACING, GRAIN = 192, 24, 112, 8
MOST_SOUNDS, MOST_REPEATS = 48, 8
_EDGE = np.minimum(np.arange(LENGTH) + 0.5, np.arange(LENGTH)[::-1] + 0.5) / (0.3 * LENGTH)
_TAPER = (np.sin(np.pi / 2 * np.minimum(_EDGE, 1)) ** 2).astype(np.float32)


def peaks(values: Floats, spacing: int, height: float) -> NDArray[np.intp]:
    """Where `values` passes `height` and is the first greatest within `spacing` either way."""
    rising = np.diff(values, prepend=-np.inf, append=-np.inf) > 0
    tops = np.flatnonzero(rising[:-1] & ~rising[1:] & (values > height))
    around = np.clip(tops[:, None] + np.arange(-spacing, spacing + 1), 0, len(values) - 1)
    return tops[around[np.arange(len(tops)), values[around].argmax(1)] == tops]


def _starts(padded: Floats) -> NDArray[np.intp]:
    """Where the stretch around each of the loudest sounds starts."""
    energy = np.square(padded[: len(padded) // GRAIN * GRAIN]).reshape(-1, GRAIN).sum(1)
    energy = np.convolve(energy, np.float32([1, 2, 3, 4, 3, 2, 1]), "same")
    found = peaks(energy, SPACING // GRAIN, 0.15 * float(energy.mean()))
    found = found[np.argsort(-energy[found], kind="stable")[:MOST_SOUNDS]]
    return found * GRAIN + GRAIN // 2 - LENGTH // 2


def repeated(heart: Floats) -> Floats:
    """`heart` at 1000 Hz, with each sound replaced by the mean of those most like it."""
    padded = np.zeros(len(heart) + 2 * LENGTH, np.float32)
    padded[LENGTH:-LENGTH] = heart
    starts = _starts(padded)
    if len(starts) < 2:
        return np.zeros_like(heart)
    sounds = np.arange(len(starts))
    shifted = sliding_window_view(padded, LENGTH)[starts[:, None] + np.arange(-SLACK, SLACK + 1)]
    flat, weight = shifted.reshape(-1, LENGTH), np.square(_TAPER)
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
    means = (votes[:, None] @ shifted[best, shifts[sounds[:, None], best]])[:, 0]
    places = (starts[:, None] + np.arange(LENGTH)).ravel()
    total = np.bincount(places, (means * _TAPER).ravel(), len(padded))
    cover = np.bincount(places, np.tile(_TAPER, len(starts)), len(padded))
    return (total / np.maximum(cover, 1))[LENGTH:-LENGTH].astype(np.float32)
