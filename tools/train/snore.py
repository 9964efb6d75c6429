"""Learns how much a sound is like a snore, and writes shared/precord_shared/snore_weights.py.

Run it with `python -m tools.train.snore`. The model is a logistic regression on nine traits.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from scipy.signal import butter, lfilter
from sklearn.linear_model import LogisticRegression

from precord._analysis.snore.frames import bank
from precord._signal import Samples
from precord_shared.sounds import Sounds
from tools.bench.snore_scenes import FOLDS, RATE_HZ, clips, place, room
from tools.datasets import ROOT, dataset

TARGET = ROOT / "shared" / "precord_shared" / "snore_weights.py"
HEADER = '''"""An intercept, then a weight a trait of `sounds`. Written by tools/train/snore.py.

Learned from the snore and household clips of Khan (2019), and the breath sounds of the
Universities of Jaen and Oviedo.
"""
'''
Heard = tuple[int, int, int, Sequence[float]]


def sounds_in(scene: Samples) -> list[Heard]:
    heard: list[Heard] = []
    sounds = Sounds(lambda *sound: heard.append(sound))
    for frame in bank((scene * (32000 / np.abs(scene).max())).astype(np.int16)).tolist():
        sounds.feed(frame, 0)
    sounds.close()
    return heard


def _variants(rng: Generator, clip: Samples) -> Iterator[Samples]:
    """The clip as another throat, room or microphone might give it."""
    yield clip
    for _ in range(4):
        sound = soxr.resample(clip, RATE_HZ * rng.uniform(0.7, 1.5), RATE_HZ)
        kind, corner_hz = [("highpass", 300), ("lowpass", 700)][rng.integers(2)]
        sound = lfilter(
            *butter(rng.integers(1, 3), corner_hz * rng.uniform(0.5, 2), kind, fs=RATE_HZ), sound
        )
        if rng.random() < 0.5:
            echoes = rng.normal(size=400) * np.exp(-np.arange(400) / 150)
            sound = np.convolve(sound, echoes)
        yield sound / max(sound.std(), 1e-9)


@cache
def _examples() -> list[tuple[int, bool, float, list[Sequence[float]]]]:
    """Groups of examples: their fold, whether they are snores, their weight, their traits."""
    rng, groups = np.random.default_rng(0), []
    for kind in ("snore", "other"):
        for fold, fold_clips in enumerate(clips(kind)):
            traits = []
            for sound in (one for clip in fold_clips for one in _variants(rng, clip)):
                scene = room(rng, 2.5, rng.uniform(-45, -10))
                place(scene, sound, 0.5)
                traits += [one[3] for one in sorted(sounds_in(scene), key=lambda s: s[2])[-1:]]
            groups.append((fold, kind == "snore", 1.0 if kind == "snore" else 0.7, traits))
    paths = sorted(dataset("rrujo").glob("*_1[02]bpm.flac"))
    for fold in range(FOLDS):
        traits = []
        for path in paths[fold::FOLDS]:
            sound, rate_hz = soundfile.read(path, always_2d=True)
            traits += [one[3] for one in sounds_in(soxr.resample(sound.mean(1), rate_hz, RATE_HZ))]
        groups.append((fold, False, 0.3, traits))
    return groups


def learn(left_out: int | None = None) -> tuple[float, ...]:
    """The weights, from every fold but one. Each source recording counts the same."""
    groups = [(*g[:3], [t for t in g[3] if t]) for g in _examples() if g[0] != left_out]
    groups = [group for group in groups if group[3]]
    traits = np.concatenate([group[3] for group in groups])
    snore = np.concatenate([[group[1]] * len(group[3]) for group in groups])
    share = np.concatenate([[group[2] / len(group[3])] * len(group[3]) for group in groups])
    mean, spread = traits.mean(0), traits.std(0)
    model = LogisticRegression(C=5).fit((traits - mean) / spread, snore, share)
    weights = model.coef_[0] / spread
    return tuple(round(float(w), 3) for w in (model.intercept_[0] - weights @ mean, *weights))


if __name__ == "__main__":
    TARGET.write_text(f"{HEADER}\nWEIGHTS = {learn()}\n", "utf-8")
