"""Turns examples into each beat network's inputs and targets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from precord._analysis.beats import network, own_beat, prefilter, screen
from precord._analysis.beats.kernels import FRAME
from tools.ecg_records import FOLDS, Values
from tools.train import beats_examples
from tools.train.beats_examples import DURATION_S, FRAME_TIMES_S, FRAMES, RATE_HZ, TIMES_S

Halves = NDArray[np.float16]
_GROUP = 20 * FOLDS
_NEAR_S = 0.105


@dataclass
class Pool:
    """Examples end to end. Example `i` belongs to fold `i % FOLDS`."""

    host: Halves
    device: Halves
    frame_targets: Halves
    """Holds a beat, is clear of beats, is drowned."""
    peaks: Halves
    peak_targets: Halves
    """Is a beat, has trouble after it, is labelled."""
    peak_folds: Halves


def _frame_targets(example: beats_examples.Example) -> Values:
    beat = np.zeros(FRAMES)
    beat[(example.beats_s / prefilter.FRAME_S).astype(int)] = 1
    apart_s = np.abs(FRAME_TIMES_S[:, None] - np.r_[example.beats_s, np.inf]).min(axis=1)
    labelled = 1 - example.unlabelled
    labelled[:2] = labelled[-2:] = 0  # where two examples meet
    return np.stack([beat * labelled, (apart_s > _NEAR_S) * labelled, example.drowned], axis=1)


def _peak_targets(peaks: screen.Peaks, beats_s: Values, frame_targets: Values) -> Values:
    times_s = peaks.samples / prefilter.RATE_HZ
    after = np.searchsorted(times_s, beats_s).clip(1, len(times_s) - 1)
    nearest = after - (beats_s - times_s[after - 1] < times_s[after] - beats_s)
    found = np.abs(times_s[nearest] - beats_s) < _NEAR_S
    targets = np.zeros((len(times_s), 3))
    targets[nearest[found], 0] = 1
    targets[:, 1] = frame_targets[peaks.frames, 2] > 0.3
    targets[after[~found] - 1, 1] = 1
    targets[:, 2] = maximum_filter1d(frame_targets[:, :2].max(axis=1), 5)[peaks.frames]
    return targets


def _device_inputs(samples: Values) -> Values:
    """What the firmware's kernels and gain control give its network, in floating point."""
    band = lfilter(np.array([8, 7, 15, 15, 15, 7, 8]) / 64, 1, np.r_[samples[3:], 0, 0, 0])
    band = lfilter([31 / 32, -31 / 32], [1, -31 / 32], band)
    sums = lfilter(np.ones(24), 1, np.diff(band, prepend=0) ** 2)
    strength = np.sqrt(sums.reshape(-1, 2 * FRAME).max(axis=1))
    recent = np.roll(maximum_filter1d(strength, 32, origin=15), -5)
    history = np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(15), recent[::8]], 16)
    scale = np.maximum(recent, np.repeat(np.sort(history)[:, 7], 8) / 3) + 1e-9
    scaled: Values = band[::2] / np.repeat(scale, FRAME)
    return np.clip(scaled, -network.INPUT_LIMIT, network.INPUT_LIMIT)[:, None]


def make_pool(count: int = 18_000) -> Pool:
    rng = np.random.default_rng(0)
    fade = np.minimum(10 * np.minimum(TIMES_S, TIMES_S[::-1]), 1)
    parts = []
    for _ in range(count // _GROUP):
        made = [beats_examples.example(rng, index % FOLDS) for index in range(_GROUP)]
        samples = np.concatenate([one.samples * fade for one in made])
        beats_s = np.concatenate([one.beats_s + i * DURATION_S for i, one in enumerate(made)])
        frame_targets = np.concatenate([_frame_targets(one) for one in made])
        level = prefilter.levelled(samples, RATE_HZ, 0, len(samples) // 2)
        signal = prefilter.prefiltered(level, RATE_HZ)
        own = own_beat.learn(signal)
        peaks = screen.describe(signal, own)
        columns = (
            network.signal_rows(signal, own, np.arange(len(frame_targets))),
            _device_inputs(samples),
            frame_targets,
            peaks.features,
            _peak_targets(peaks, beats_s, frame_targets),
            peaks.frames // FRAMES % FOLDS,
        )
        parts.append([column.astype(np.float16) for column in columns])
    return Pool(*map(np.concatenate, zip(*parts, strict=True)))
