"""The default method on one block: a learned mask, then NMF and beat repeats to refine it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from precord._analysis.separate import fusion, network, rhythm, spectra
from precord._analysis.separate.dictionary import Dictionary
from precord._analysis.separate.kernels import MAX_FRAMES, Floats
from precord._analysis.separate.rhythm import Times
from precord._analysis.separate.spectra import BAND_OF_BIN, HOP, LOW_BINS, MARGIN

FRAME_STEP = 32
"""Blocks are padded to a multiple of this, which suits the vector loops."""


def first_pass(
    padded: Floats, r_peaks_s: Times, weights: network.Weights
) -> tuple[Floats, Floats, Floats, float]:
    """The spectrum at a standard loudness, `network.predict` on it, and the scale taken out."""
    spectrum, powers = spectra.analyse(padded)
    scale = network.level(powers) ** 0.5
    odds, onsets = network.predict(*network.features(powers, r_peaks_s), weights)
    return spectrum / np.float32(scale), odds, onsets, scale


def low_part(values: Floats) -> Floats:
    """(..., frames, bins) as (..., LOW_BINS, frames)."""
    return np.ascontiguousarray(values[..., :LOW_BINS].swapaxes(-1, -2))


@dataclass(frozen=True)
class Default:
    dictionary: Dictionary
    rate_hz: ClassVar[int] = spectra.RATE_HZ
    block: ClassVar[int] = MAX_FRAMES * HOP
    uses_c: ClassVar[bool] = True

    def split(self, samples: Floats, r_peaks_s: Times) -> tuple[Floats, rhythm.Rhythm]:
        weights = network.shipped()
        frames = -(-len(samples) // (FRAME_STEP * HOP)) * FRAME_STEP
        padded = np.zeros(frames * HOP + 2 * MARGIN, np.float32)
        padded[MARGIN : MARGIN + len(samples)] = samples
        spectrum, odds, onsets, scale = first_pass(padded, r_peaks_s, weights)
        seen = fusion.gather(low_part(spectrum), low_part(odds), self.dictionary)
        spectrum *= fusion.sigmoid(odds)[:, BAND_OF_BIN]
        spectrum[..., :LOW_BINS] = fusion.fuse(seen, weights).swapaxes(1, 2)
        heart = spectra.synthesise(spectrum)[MARGIN : MARGIN + len(samples)] * np.float32(scale)
        return heart, rhythm.from_onsets(fusion.sigmoid(onsets[: len(samples) // HOP]))
