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
from precord._analysis.spans import Indices, Mask

FEATURES = 9
SURE = 3.5
"""Log odds beyond which the first look stands."""
_LOWEST_PEAK = 0.25  # of a usual beat's strength
_FLANKS = np.array([[0], [-6], [6]])  # samples from the R peak; a wide beat is high at all three
_BETWEEN = np.array([[2], [8], [2]], np.float32)  # brings these features to about unit size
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
    last, sections = len(signal.strength) - 1, frames // SECTION_FRAMES
    starts, stops = np.minimum(frames + 3, last), np.append(frames, last)[1:] - 1
    gain = 1 / signal.scale[frames]
    columns = np.empty((FEATURES, len(frames)), np.float32)
    columns[0] = kernels.likeness(signal.band, samples, sections, own.shapes)
    columns[1] = signal.strength[frames] * gain
    columns[2:5] = signal.band.take(samples + _FLANKS, mode="clip") * (
        gain * own.polarity[sections]
    )
    columns[5] = np.log(np.diff(samples, append=len(signal.band)).astype(np.float32) / 100)
    columns[6:] = kernels.between(signal.strength, signal.size, starts, stops) * (_BETWEEN * gain)
    features = columns.clip(-network.INPUT_LIMIT, network.INPUT_LIMIT, out=columns).T
    return Peaks(frames, samples, features)


def screen(model: network.Network, peaks: Peaks, frames: int) -> tuple[Floats, Mask]:
    """Each peak's log odds of being a beat, and which of the frames are in doubt."""
    odds, trouble = network.judge(model, peaks.features).T
    unsure = np.abs(odds) < SURE
    lengths = np.diff(peaks.frames, prepend=0, append=frames)
    doubtful = np.ones(len(lengths), bool)
    doubtful[1:-1] = unsure[1:] | unsure[:-1] | (trouble[:-1] > -SURE)
    return odds, np.repeat(doubtful | (lengths > _LONGEST_FRAMES), lengths)
