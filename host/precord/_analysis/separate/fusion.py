"""The second pass: a tiny network weighs the mask, the NMF and the repeats, bin by bin."""

from dataclasses import dataclass

import numpy as np

from precord._analysis.separate import kernels, nmf, spectra, templates
from precord._analysis.separate.dictionary import Dictionary
from precord._analysis.separate.kernels import Floats
from precord._analysis.separate.network import Weights
from precord._analysis.separate.spectra import LOW_BINS

CLUES = 22
HIDDEN = (24, 16)
FLOOR = np.float32(0.01)
"""Of a block whose mean power is 1."""
_APART = np.abs(np.arange(LOW_BINS)[:, None] - np.arange(LOW_BINS))
_NEARBY = (np.maximum(4 - _APART, 0) / 16).astype(np.float32)
_PITCH = np.log(np.arange(1, LOW_BINS + 1, dtype=np.float32))[:, None]


def sigmoid(odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * odds), np.float32)


@dataclass(frozen=True)
class Evidence:
    """Three views of where the heart is. The last two axes are LOW_BINS and frames."""

    mixed: Floats
    """The spectrum: real, then imaginary."""
    repeats: Floats
    """The spectrum of the heart's repeats."""
    odds: Floats
    """The first pass's verdict."""
    modelled: Floats
    """The NMF's magnitudes: heart, then lung."""
    personal: bool
    """Whether the NMF had a user's dictionary, which deserves more trust."""


def gather(mixed: Floats, odds: Floats, dictionary: Dictionary) -> Evidence:
    share = sigmoid(odds)
    repeats = spectra.analyse_low(templates.repeated(spectra.synthesise_low(mixed * share)))
    magnitudes = np.sqrt(np.square(mixed[0]) + np.square(mixed[1]))
    modelled = nmf.guided(magnitudes, share, dictionary.typical[:LOW_BINS])
    return Evidence(mixed, repeats, odds, modelled, dictionary.personal)


def clues(seen: Evidence) -> Floats:
    """What the network is told of each bin: (CLUES, LOW_BINS, frames), mostly log powers."""
    share, made = sigmoid(seen.odds), np.empty((CLUES, *seen.odds.shape), np.float32)
    made[:3] = np.square([seen.mixed, seen.repeats, seen.mixed - seen.repeats]).sum(1)
    made[3:5] = made[0] * np.square([share, 1 - share])
    made[5:10] = _NEARBY @ spectra.smoothed(made[:5], 1)
    made[10:13] = spectra.smoothed(made[2:5], 4)
    made[13:15] = made[1:3].mean(2, keepdims=True)
    made[15:17] = np.square(seen.modelled)
    made[:17] += FLOOR
    made[17] = (seen.mixed * seen.repeats).sum(0) / np.sqrt(made[0] * made[1])
    np.log(made[:17], out=made[:17])
    made[18], made[19] = np.clip(seen.odds, -6, 6), _PITCH
    made[20:] = made[15:17] - made[0] if seen.personal else 0
    return made


def fuse(seen: Evidence, weights: Weights) -> Floats:
    """The heart's spectrum: the mixture under a corrected mask, plus a share of the repeats."""
    matrices = [weights[f"fusion{layer}"] for layer in range(len(HIDDEN) + 1)]
    biases = [weights[f"fusion{layer}.bias"] for layer in range(len(HIDDEN) + 1)]
    frames = seen.odds.shape[1]
    if kernels.takes(frames):
        given = (seen.mixed, seen.repeats, seen.odds, seen.modelled, *matrices, *biases)
        scratch = kernels.aligned(LOW_BINS, 10, frames + kernels.COLUMN_STEP)
        out = np.empty(seen.mixed.shape, np.float32)
        kernels.call("fuse", *map(kernels.packed, given), scratch, out, frames, seen.personal)
        return out
    x = clues(seen).reshape(CLUES, -1)
    for layer, (matrix, bias) in enumerate(zip(matrices, biases, strict=True)):
        x = matrix @ (np.maximum(x, 0, out=x) if layer else x)
        x += bias[:, None]
    correction, trust = x.reshape(2, *seen.odds.shape)
    return np.asarray(seen.mixed * sigmoid(seen.odds + correction) + seen.repeats * trust)
