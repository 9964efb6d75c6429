"""A small network that tells heart from lung by how the sound runs in time.

Dilated convolutions see a few beats either way, and attention lets each moment consult the like
moments of the whole block. `tools/train/separate.py` trains it.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from precord._analysis.separate.kernels import Floats, attention, product, stored
from precord._analysis.separate.spectra import BANDS, FRAME_RATE_HZ, POWERS
from precord._errors import PrecordError

WEIGHTS = Path(__file__).with_name("network.npz")
VERSION = 1
LOUD_BANDS = 13
FEATURES = POWERS + 3 + LOUD_BANDS
WIDTH, KEY_WIDTH = 64, 16
FIRST, MIDDLE, LAST = (1, 2), (1, 3, 9, 0, 1, 5, 14, 0), (2, 1)
"""Each layer's dilation; 0 is attention. The middle layers run at half the frame rate."""
LEVEL_BANDS = slice(3, 32)
"""Loudness is taken from 45 to 500 Hz, clear of rumble."""
FLOOR = 1e-4

Weights = dict[str, Floats]


def level(powers: Floats) -> float:
    """The mean power that the features are relative to."""
    return float(powers[:, LEVEL_BANDS].mean()) + 1e-20


def features(powers: Floats, r_peaks_s: NDArray[np.float64]) -> tuple[Floats, Floats]:
    """What the network sees of each frame, and of the block as a whole.

    R peaks count from the start of the first frame's hop. They mark the 1.5 s that follow each.
    """
    relative = powers * np.float32(1 / level(powers)) + np.float32(FLOOR)
    frames = np.zeros((len(powers), FEATURES), np.float32)
    frames[:, :POWERS] = np.log(relative) * np.float32(0.3) + 1
    frames[:, POWERS:-3] = np.log(1 + relative[:, 2 : 2 + LOUD_BANDS] / 8) * np.float32(0.5) - 0.2
    if len(r_peaks_s):
        times_s = (np.arange(len(powers)) + 0.5) / FRAME_RATE_HZ
        since_s = times_s - np.r_[-np.inf, r_peaks_s][np.searchsorted(r_peaks_s, times_s)]
        marks = np.exp(-np.minimum(since_s, 2)[:, None] / [0.06, 0.3, np.inf])
        frames[:, -3:] = marks * (since_s < 1.5)[:, None]
    loud = np.log(relative[:, :BANDS].mean(0)) * np.float32(0.3) + 1
    return frames, np.concatenate([frames[:, :BANDS].mean(0), loud])


@cache
def shipped() -> Weights:
    with np.load(WEIGHTS) as file:
        if file["version"] != VERSION:
            raise PrecordError("the separator's weights are of another version; reinstall Precord")
        return {name: stored(file[name]) for name in file.files}


def _attend(x: Floats, weights: Weights, name: str) -> Floats:
    unit = x / np.sqrt(np.einsum("ij,ij->i", x, x) / WIDTH + 1e-3)[:, None]
    query, key = (product(unit, weights[f"{name}.{role}"]) for role in ("query", "key"))
    return product(attention(product(query, stored(key.T))), unit)


def _layers(x: Floats, weights: Weights, stage: str, dilations: tuple[int, ...]) -> Floats:
    for index, dilation in enumerate(dilations):
        name = f"{stage}{index}"
        if dilation:
            taps, bias = weights[f"{name}.taps"], weights[f"{name}.bias"]
            hidden = product(x, taps, bias, dilation=dilation, rectify=True)
        else:
            hidden = _attend(x, weights, name)
        product(hidden, weights[f"{name}.out"], add_to=x)
    return x


def predict(frames: Floats, block: Floats, weights: Weights) -> tuple[Floats, Floats]:
    """Log odds that each band of each frame is heart, and that a first heart sound starts there.

    The number of frames is even.
    """
    x = product(frames, weights["frames"], block @ weights["block"] + weights["bias"])
    pairs = _layers(x, weights, "first", FIRST).reshape(-1, 2 * WIDTH)
    halved = _layers(product(pairs, weights["down"]), weights, "middle", MIDDLE)
    x = product(halved, weights["up"], add_to=pairs).reshape(-1, WIDTH)
    x, head, bias = _layers(x, weights, "last", LAST), weights["head"], weights["head_bias"]
    out = product(x, stored(head[:, :-1]), bias[:-1])
    return out[:, :BANDS] + out[:, BANDS:] * frames[:, :BANDS], x @ head[:, -1].copy() + bias[-1]
