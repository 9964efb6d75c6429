"""Finds where the sound holds still for so long that no breath can have been taken."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from precord._analysis.breath.levels import RATE_HZ
from precord._analysis.breath.pace import moving_mean
from precord._analysis.spans import Mask
from precord._signal import Samples

SHORTEST_PAUSE_S = 10
_SIZE = SHORTEST_PAUSE_S * RATE_HZ - 3  # smoothing eats into a pause's ends
_TILE = 30 * RATE_HZ
_CONTEXT = 120 * RATE_HZ


def still(levels_db: Samples) -> Mask:
    """Rows inside ten seconds in which low, middle and high bands are each flat or hushed.

    Both are judged against the breaths of the surrounding minutes.
    """
    count = len(levels_db)
    if count < _SIZE:
        return np.zeros(count, bool)
    parts = np.array_split(levels_db, min(3, levels_db.shape[1]), axis=1)
    groups = np.pad([part.mean(1) for part in parts], ((0, 0), (3, 3)), "edge")
    groups = np.median(sliding_window_view(groups, 7, axis=1), axis=2)
    windows = sliding_window_view(moving_mean(groups.T, 3).T.copy(), _SIZE, axis=1)
    highs, lows = windows.max(2), windows.min(2)
    swings = highs - lows
    calm = np.zeros(highs.shape[1], bool)
    for first in range(0, len(calm), _TILE):
        near = np.arange(max(first - _CONTEXT, 0), min(first + _TILE + _CONTEXT, len(calm)), 5)
        total, loudness = swings[:, near].sum(0), highs[:, near].mean(0)
        lively = total > min(0.5 * np.quantile(total, 0.6), 4 * len(parts)) + 1e-3
        breaths = near[lively & (loudness >= np.quantile(loudness, 0.85) - 15)]
        if not len(breaths):
            continue
        floor = np.quantile(lows[:, breaths], 0.6, axis=1, keepdims=True)
        swing = np.quantile(swings[:, breaths], 0.4, axis=1, keepdims=True)
        here = slice(first, first + _TILE)
        flat = swings[:, here] < np.clip(0.3 * swing, 2.2, 4)
        hushed = highs[:, here] < floor + np.minimum(0.25 * swing, 4)
        halved = np.where(hushed, 0, swings[:, here]).sum(0) < 0.5 * swing.sum()
        calm[here] = (flat | hushed).all(0) & halved
    return np.convolve(calm, np.ones(_SIZE)) > 0.5
