"""The second pass: a tiny network weighs the mask, the NMF and the repeats, bin by bin."""

import numpy as np

from precord._analysis.separate import nmf, spectra, templates
from precord._analysis.separate.dictionary import Dictionary
from precord._analysis.separate.network import Weights
from precord._analysis.separate.spectra import LOW_BINS, Floats

CLUES = 22
HIDDEN = (24, 16)
FLOOR = np.float32(0.01)
"""Of a block whose mean power is 1."""
_APART = np.abs(np.arange(LOW_BINS)[:, None] - np.arange(LOW_BINS))
_NEARBY = (np.maximum(4 - _APART, 0) / 16).astype(np.float32)
_PITCH = np.log(np.arange(1, LOW_BINS + 1, dtype=np.float32))[:, None]


def sigmoid(odds: Floats) -> Floats:
    return np.tanh(odds * np.float32(0.5)) * np.float32(0.5) + np.float32(0.5)


def gather(mixed: Floats, odds: Floats, dictionary: Dictionary) -> tuple[Floats, Floats]:
    """The clues (CLUES, LOW_BINS, frames), and the spectrum of the heart's repeats.

    `mixed` is the spectrum (2, LOW_BINS, frames), and `odds` the first pass's verdict on it.
    """
    share = sigmoid(odds)
    repeats = spectra.analyse_low(templates.repeated(spectra.synthesise_low(mixed * share)))
    clues = np.empty((CLUES, *odds.shape), np.float32)
    power = clues[0]
    for target, spectrum in zip(clues, (mixed, repeats, mixed - repeats), strict=False):
        np.add(np.square(spectrum[0]), np.square(spectrum[1]), out=target)
    np.multiply(power, np.square(share), out=clues[3])
    np.multiply(power, np.square(1 - share), out=clues[4])
    clues[5:10] = _NEARBY @ spectra.smoothed(clues[:5], 1)
    clues[10:13] = spectra.smoothed(clues[2:5], 4)
    clues[13:15] = clues[1:3].mean(2, keepdims=True)
    modelled = nmf.guided(np.sqrt(power), share, dictionary.typical[:LOW_BINS])
    np.square(modelled, out=clues[15:17])
    product = mixed[0] * repeats[0] + mixed[1] * repeats[1]
    clues[:17] += FLOOR
    clues[17] = product / np.sqrt(power * clues[1])
    np.log(clues[:17], out=clues[:17])
    clues[18], clues[19] = np.clip(odds, -6, 6), _PITCH
    clues[20:] = clues[15:17] - clues[0] if dictionary.personal else 0
    return clues, repeats


def fuse(mixed: Floats, odds: Floats, dictionary: Dictionary, weights: Weights) -> Floats:
    """The heart's spectrum: the mixture under a corrected mask, plus a share of the repeats."""
    clues, repeats = gather(mixed, odds, dictionary)
    x = clues.reshape(CLUES, -1)
    for layer in range(len(HIDDEN) + 1):
        x = weights[f"fusion{layer}"] @ (np.maximum(x, 0, out=x) if layer else x)
        x += weights[f"fusion{layer}.bias"][:, None]
    correction, trust = x.reshape(2, *odds.shape)
    return mixed * sigmoid(odds + correction) + repeats * trust
