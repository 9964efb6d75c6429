"""Training mixtures: simulated sounds, the manikin's, and breathing through an INMP441."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from precord._analysis.separate.spectra import RATE_HZ
from tools.datasets import dataset
from tools.train import chest_sounds as sounds
from tools.train.chest_sounds import LENGTH, Heart, Wave, gain, spread, unit

HELD_OUT = {"heart": {"LSM", "S3", "AVB", "T"}, "lung": {"CC", "R"}}
"""The manikin's conditions that training never hears. It plays one loop for each condition."""


def manikin(organ: str, held_out: bool) -> list[Path]:
    paths = sorted((dataset("manikin") / organ).glob("*.flac"))
    return [path for path in paths if (path.stem.split("_")[1] in HELD_OUT[organ]) == held_out]


@dataclass(frozen=True)
class Mixture:
    heart: Wave
    rest: Wave
    beats_s: NDArray[np.float64] | None
    power: float
    """Of heart and breath together, without rumble. Errors are measured against it."""


def _excerpts(rng: Generator, paths: list[Path], count: int) -> list[Wave]:
    """Stretches of real sound, each played at another speed and tilted."""
    recordings = [soundfile.read(path, dtype="float32", always_2d=True) for path in paths]
    excerpts = []
    for index in rng.integers(0, len(paths), count):
        samples, rate_hz = recordings[index]
        rate_hz *= spread(rng, 0.6, 1.3)
        needed = int(sounds.DURATION_S * rate_hz) + 8
        start = rng.integers(0, len(samples) - needed)
        wave = soxr.resample(samples[start : start + needed, 0], rate_hz, RATE_HZ, "LQ")[:LENGTH]
        tilt = sounds.band(rng, spread(rng, 15, 70), 2, spread(rng, 120, 2000), 1.5)
        excerpts.append(unit(sounds.filtered(wave, tilt)))
    return excerpts


def _high_pass(rng: Generator, cutoff_hz: float) -> NDArray[np.complex64]:
    """A Butterworth response, run forwards or both ways."""
    design = signal.butter(rng.choice([2, 4, 4, 4, 6]), cutoff_hz, "hp", fs=RATE_HZ, output="sos")
    response = signal.sosfreqz(design, sounds.FREQUENCY_HZ, fs=RATE_HZ)[1]
    return np.asarray(np.abs(response) ** 2 if rng.random() < 0.65 else response, np.complex64)


class Mixer:
    """Draws endless mixtures from a stock of `count` hearts and as many lungs.

    A thin sound has lost what lay under 60 Hz, to a microphone or a filter.
    """

    def __init__(self, rng: Generator, count: int) -> None:
        self.rng = rng
        played, worn, few = count // 12, count // 8, count // 4
        high_passes = [_high_pass(rng, 60 * np.exp(rng.normal(0, 0.08))) for _ in range(60)]

        def thin(wave: Wave) -> Wave:
            return unit(sounds.filtered(wave, high_passes[rng.integers(len(high_passes))]))

        def rumble() -> Wave:
            colour = sounds.band(rng, 3, 1, spread(rng, 6, 22), rng.uniform(2, 4))
            gusts = sounds.flutter(rng, spread(rng, 2, 15), rng.uniform(0.1, 0.8))
            return unit(sounds.noise(rng, colour) * gusts)

        def thumps() -> Wave:
            dull = sounds.band(rng, 5, 1, spread(rng, 40, 200), 2)
            return sounds.filtered(sounds.heart(rng, murmur_share=0).samples, dull)

        self.hearts = [sounds.heart(rng) for _ in range(count - played)]
        self.hearts += [Heart(w, None) for w in _excerpts(rng, manikin("heart", False), played)]
        self.lungs = [sounds.lung(rng) for _ in range(count - played - worn)]
        self.lungs += _excerpts(rng, manikin("lung", False), played)
        self.lungs += _excerpts(rng, sorted(dataset("rrujo").glob("*.flac")), worn)
        self.rumbles = [rumble() for _ in range(few)]
        self.thin_hearts = [Heart(thin(one.samples), one.beats_s) for one in self.hearts]
        self.thin_lungs = [thin(wave) for wave in self.lungs]
        self.thin_rumbles = [thin(wave) for wave in self.rumbles]
        self.thin_thumps = [thin(thumps()) for _ in range(few)]
        self.hisses: list[Wave] = list(rng.standard_normal((50, LENGTH), np.float32))

    def _one(self, stock: list[Wave], low_db: float = 0, high_db: float = 0) -> Wave:
        size = gain(self.rng, low_db, high_db) * (1 if self.rng.random() < 0.5 else -1)
        return size * np.roll(stock[self.rng.integers(len(stock))], self.rng.integers(-400, 400))

    def draw(self) -> Mixture:
        rng = self.rng
        thin, rumbling = rng.multinomial(1, [0.22, 0.12, 0.66])[:2]
        no_lung, no_heart = rng.multinomial(1, [0.04, 0.07, 0.89])[:2]
        chosen = (self.thin_hearts if thin else self.hearts)[rng.integers(len(self.hearts))]
        heart, beats_s = chosen.samples, chosen.beats_s
        if rumbling and rng.random() < 0.7:
            lung = self._one(self.lungs)
        else:
            lung = unit(self._one(self.thin_lungs) + self._one(self.thin_rumbles, -16, 1))
        if not (thin or rumbling or no_heart) and rng.random() < 0.5:
            # Thumps that keep another rhythm and lack this heart's depth are not this heart.
            lung = unit(lung + self._one(self.thin_thumps, -10, 14))
        lung = lung * (gain(rng, -50, -20) if no_lung else 10 ** (rng.normal(0, 4) / 20))
        if no_heart:
            heart, beats_s = heart * 0, np.empty(0)
        power = float(np.mean(np.square(heart + lung)))
        if rumbling:
            lung = lung + power**0.5 * self._one(self.rumbles, -5, 20)
        return Mixture(heart, lung + power**0.5 * self._one(self.hisses, -60, -22), beats_s, power)
