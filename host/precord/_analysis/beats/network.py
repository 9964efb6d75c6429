"""The small convolutional networks that tools/train/beats.py learns, and how to run them.

The first look reads a row for each prefilter peak. It gives the log odds that the peak is a beat,
and that the interval after it hides a beat or is noisy. The second look reads the signal itself.
It gives each frame's log odds of a beat, and of being drowned in noise.
"""

from dataclasses import dataclass
from functools import cache
from math import prod
from pathlib import Path

import numpy as np

from precord._analysis.beats import kernels
from precord._analysis.beats.kernels import Floats
from precord._analysis.beats.own_beat import OwnBeat
from precord._analysis.beats.prefilter import SECTION_FRAMES, Prefiltered
from precord._analysis.spans import Indices
from precord._errors import PrecordError

Layers = tuple[tuple[int, int, int], ...]
"""Each layer's taps, stride and dilation."""

MODEL = Path(__file__).with_name("networks.npz")
FORMAT_VERSION = 1
FIRST_LAYERS: Layers = ((3, 1, 1), (3, 1, 1), (3, 1, 2))
SECOND_LAYERS: Layers = (
    (12, 2, 1), (4, 2, 1), (4, 2, 1), (3, 1, 1), (3, 1, 2), (3, 1, 4), (3, 1, 8),
)  # fmt: skip
INPUT_LIMIT = 4.0
_PIECE = 1536  # outputs whose layers fit the processor's cache


@dataclass(frozen=True, eq=False)
class Network:
    layers: Layers
    weights: list[Floats]
    """One array a layer, then one for the two outputs."""
    biases: list[Floats]


@cache
def load(path: Path = MODEL) -> tuple[Network, Network]:
    """The first look and the second."""
    with np.load(path) as stored:
        if stored["version"] != FORMAT_VERSION:
            raise PrecordError(f"{path} is for another version of Precord; reinstall Precord")

        def read(look: str, layers: Layers) -> Network:
            weights, biases = (
                [stored[f"{look}_{part}{i}"].astype(np.float32) for i in range(len(layers) + 1)]
                for part in ("weights", "bias")
            )
            return Network(layers, weights, biases)

        return read("first", FIRST_LAYERS), read("second", SECOND_LAYERS)


def geometry(layers: Layers) -> tuple[int, int]:
    """Input rows to each output, and the rows beyond them that it rests on at either side."""
    step, reach = prod(stride for _, stride, _ in layers), 1
    for taps, stride, dilation in reversed(layers):
        reach = (reach - 1) * stride + (taps - 1) * dilation + 1
    return step, (reach - step) // 2


def signal_rows(signal: Prefiltered, own: OwnBeat, frames: Indices) -> Floats:
    """These frames end to end: the upright signal, and its match with the usual beat's slopes."""
    slopes = np.zeros((len(own.shapes), kernels.SHAPE + 1), np.float32)
    slopes[:, 1:-1] = np.diff(own.shapes)
    matched = -np.diff(slopes) / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-6)
    sections, gains = frames // SECTION_FRAMES, np.reciprocal(signal.scale[frames])
    rows = kernels.paired(signal.band, frames, sections, gains, own.polarity, matched)
    return np.clip(rows, -INPUT_LIMIT, INPUT_LIMIT, out=rows)


def chance(odds: Floats) -> Floats:
    """Log odds as a probability."""
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2), np.float32)


def judge(network: Network, rows: Floats) -> Floats:
    """The two log odds for each step of the input, which is taken as zero beyond its ends."""
    step, padding = geometry(network.layers)
    spare = 2 * padding + kernels.FEWEST_ROWS * step
    padded = np.zeros((len(rows) + spare, rows.shape[1]), np.float32)
    padded[padding : padding + len(rows)] = rows
    odds = np.empty((len(rows) // step, 2), np.float32)
    for first in range(0, len(odds), _PIECE):
        count = min(len(odds) - first, _PIECE)
        values = padded[first * step : (first + count) * step + spare]
        for index, (_, stride, dilation) in enumerate(network.layers):
            values = kernels.layer(
                values, network.weights[index], network.biases[index], stride, dilation
            )
        odds[first : first + count] = values[:count] @ network.weights[-1]
    return odds + network.biases[-1]
