"""The first look: the prefilter's peaks, each summed up in a few numbers.

A tiny network reads those numbers in sequence. It settles the plain peaks, and names the frames
that need the second look, which costs twenty times as much.
"""

from dataclasses import dataclass

import numpy as np

from precord._analysis.beats import kernels, network, own_beat
from precord._analysis.beats.kernels import Floats
from precord._analysis.beats.own_beat import OwnBeat
from precord._analysis.beats.prefilter import SECTION_FRAMES, Prefiltered, summits
from precord._analysis.beats.spans import Indices, Mask

FEATURES = 9
SURE = 3.5
"""Log odds beyond which the first look stands."""
_LOWEST_PEAK = 0.25  # of a usual beat's strength
_FLANK = 6  # samples from the R peak at which a wide beat is still high
_LONGEST_FRAMES = 36  # a longer interval always gets the second look


@dataclass(frozen=True)
class Peaks:
    frames: Indices
    samples: Indices
    features: Floats


def describe(signal: Prefiltered, own: OwnBeat) -> Peaks:
    """Each peak's shape and size, and the length and the content of the interval after it."""
    frames = summits(signal.strength, _LOWEST_PEAK * signal.scale, 3)
    samples = own_beat.r_peaks(signal.band, own, frames)
    lows, highs = kernels.extremes(signal.band)
    last = len(signal.strength) - 1
    following = np.append(frames, last)[1:]
    between = np.minimum(np.stack([frames + 3, following - 1], axis=1).reshape(-1), last)
    gain, height = 1 / signal.scale[frames], signal.band[samples]
    upright = gain * own.polarity[frames // SECTION_FRAMES]
    columns = [
        own_beat.likeness(signal.band, own, samples),
        signal.strength[frames] * gain,
        height * upright,
        signal.band.take(samples - _FLANK, mode="clip") * upright,
        signal.band.take(samples + _FLANK, mode="clip") * upright,
        np.log(np.maximum(np.diff(samples, append=len(signal.band)), 1) / 100, dtype=np.float32),
        2 * np.maximum.reduceat(signal.strength, between)[::2] * gain,
        8 * np.minimum.reduceat(signal.strength, between)[::2] * gain,
        2 * np.maximum.reduceat(np.maximum(highs, -lows), between)[::2] * gain,
    ]
    features = np.clip(np.stack(columns, axis=1), -network.INPUT_LIMIT, network.INPUT_LIMIT)
    return Peaks(frames, samples, features)


def screen(model: network.Network, peaks: Peaks, frames: int) -> tuple[Floats, Mask]:
    """Each peak's log odds of being a beat, and which of the frames are in doubt."""
    odds, trouble = network.judge(model, peaks.features).T
    unsure = np.abs(odds) < SURE
    lengths = np.diff(peaks.frames, prepend=0, append=frames)
    doubtful = np.ones(len(lengths), bool)
    doubtful[1:-1] = unsure[1:] | unsure[:-1] | (trouble[:-1] > -SURE)
    return odds, np.repeat(doubtful | (lengths > _LONGEST_FRAMES), lengths)
