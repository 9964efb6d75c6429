"""Five-minute scenes composed of real clips, and made-up sounds that repeat as snores do."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from precord._signal import Samples
from tools.datasets import dataset

RATE_HZ = 8000
SCENE_S = 300
FOLDS = 5
# Clips are numbered in the order they were cut. These are the first clips of each source
# recording (model-labelled from spectrograms), and of each pair of household categories.
_FIRST_CLIPS = {"snore": (0, 18, 115, 142, 220), "other": (0, 100, 200, 300, 400)}


@cache
def clips(kind: str) -> list[list[Samples]]:
    """The 'snore' or 'other' clips at unit RMS, in folds that share no source recording."""
    folds: list[list[Samples]] = [[] for _ in range(FOLDS)]
    for path in sorted((dataset("snore") / f"clips_{kind}").glob("*.flac")):
        fold = np.searchsorted(_FIRST_CLIPS[kind], int(path.stem.split("_")[1]), "right") - 1
        sound = soundfile.read(path, dtype="float32")[0]
        folds[fold].append(sound / max(sound.std(), 1e-9))
    return folds


def room(rng: Generator, duration_s: float, noise_db: float) -> Samples:
    """White noise, in dB relative to unit RMS."""
    return rng.standard_normal(round(duration_s * RATE_HZ), np.float32) * 10 ** (noise_db / 20)


def place(scene: Samples, sound: Samples, time_s: float, gain_db: float = 0.0) -> None:
    part = scene[max(round(time_s * RATE_HZ), 0) :][: len(sound)]
    part += sound[: len(part)] * 10 ** (gain_db / 20)


def compose(
    rng: Generator, others: Sequence[Samples], snores: Sequence[Samples]
) -> tuple[Samples, float | None, list[float]]:
    """40 household clips at random and a run of `snores`, if any; its period; their starts."""
    scene = room(rng, SCENE_S, rng.uniform(-45, -20))
    for _ in range(40):
        sound = others[int(rng.integers(len(others)))]
        place(scene, sound, rng.uniform(0, SCENE_S - 1), rng.uniform(-5, 5))
    if not snores:
        return scene * 0.03, None, []
    period_s = rng.uniform(3.3, 5.6)
    starts_s = np.cumsum(period_s * rng.normal(1, 0.04, rng.integers(10, 26)))
    starts_s += rng.uniform(0, SCENE_S - 2 - starts_s[-1])
    for start_s in starts_s:
        place(scene, snores[int(rng.integers(len(snores)))], start_s, rng.uniform(-5, 5))
    return scene * 0.03, period_s, starts_s.tolist()


def _times(duration_s: float) -> Samples:
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


def _noise_below(rng: Generator, top_hz: float, count: int) -> Samples:
    noise: Samples = sosfilt(butter(2, top_hz, fs=RATE_HZ, output="sos"), rng.normal(size=count))
    return np.asarray(noise / noise.std())


def tick(rng: Generator) -> Samples:
    t = _times(0.3)
    body = np.sin(2 * np.pi * rng.uniform(200, 3000) * t) + rng.normal(0, rng.uniform(0, 2), len(t))
    return np.asarray(5 * body * np.exp(-t / rng.uniform(0.002, 0.04)))


def door(rng: Generator) -> Samples:
    t = _times(2)
    thud = np.sin(2 * np.pi * rng.uniform(50, 150) * t) * rng.choice([0, 2])
    body = _noise_below(rng, np.exp(rng.uniform(np.log(120), np.log(3900))), len(t)) + thud
    sound: Samples = 3 * body * np.exp(-t / rng.uniform(0.04, 0.4))
    return sound


def alarm(rng: Generator) -> Samples:
    """A beep, a buzz, a sweep or a burst of beeps."""
    t = _times(rng.uniform(0.3, 1.6))
    pitch_hz = np.exp(rng.uniform(np.log(200), np.log(3000)))
    wave = np.sin(2 * np.pi * pitch_hz * t * (1 + rng.choice([0, 0, 0.1]) * t))
    if rng.random() < 0.4:
        wave = np.tanh(5 * wave)
    shapes = (1, 1, np.sin(np.pi * t / t[-1]), t * rng.uniform(3, 8) % 1 < 0.6)
    sound: Samples = wave * shapes[rng.integers(len(shapes))]
    return sound


def made_up_snore(rng: Generator) -> Samples:
    """Flutter at 30 to 130 Hz through a low resonance, swelling and fading."""
    t = _times(rng.uniform(0.6, 1.6))
    turns = np.cumsum(rng.uniform(30, 130) * (1 + 0.1 * _noise_below(rng, 20, len(t)))) / RATE_HZ
    pulses = np.diff(np.floor(turns), prepend=0) + rng.normal(0, 0.02, len(t))
    band = butter(1, [60, rng.uniform(200, 700)], "bandpass", fs=RATE_HZ, output="sos")
    sound: Samples = sosfilt(band, pulses) * np.hanning(len(t)) ** rng.uniform(0.5, 1)
    return np.asarray(sound / sound.std())


IMPOSTORS: dict[str, Callable[[Generator], Samples]] = {"tick": tick, "alarm": alarm, "door": door}


def repeated(rng: Generator, sound: Samples, period_s: float, duration_s: float) -> Samples:
    scene = room(rng, duration_s, -35)
    for start_s in np.arange(1, duration_s - 2, period_s):
        place(scene, sound, start_s)
    return scene * 0.03
