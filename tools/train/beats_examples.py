"""Random stretches of ECG to learn from: real and invented hearts, filters, noise and faults."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, fftconvolve, lfilter

from precord._analysis import spans
from precord._analysis.beats import prefilter
from tools import ecg_records
from tools.ecg_records import Values

RATE_HZ = 250
LENGTH = 2 * prefilter.SECTION
FRAMES = prefilter.SECTION_FRAMES
TIMES_S = np.arange(LENGTH) / RATE_HZ
DURATION_S = LENGTH / RATE_HZ
FRAME_TIMES_S = (np.arange(FRAMES) + 0.45) * prefilter.FRAME_S
DROWNED_RMS = 0.3
"""Noise of this size, against a QRS of height 1, counts as half drowned."""
_QRS_BAND = butter(2, (3, 30), "band", fs=RATE_HZ)


@dataclass
class Example:
    samples: Values
    beats_s: Values
    unlabelled: Values
    """For each frame, 1 in ventricular flutter or on a rail."""
    drowned: Values
    """For each frame, from 0 when clean to 1 when there is only noise."""


def _between(rng: Generator, low: float, high: float) -> float:
    """A log-uniform draw."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _sign(rng: Generator) -> int:
    return 1 if rng.random() < 0.5 else -1


def _excerpt(rng: Generator, source: Values, speed: float) -> tuple[Values, float]:
    """A random stretch of a 360 Hz record at this speed, and the time that it starts at."""
    places = TIMES_S * speed * ecg_records.RATE_HZ
    start = int(rng.integers(source.shape[-1] - int(places[-1]) - 2))
    at, part = start + places.astype(int), places % 1
    return source[..., at] * (1 - part) + source[..., at + 1] * part, start / ecg_records.RATE_HZ


def _waves(times_s: Values, *bumps: tuple[float, float, float]) -> Values:
    """At each time, Gaussian bumps given as (delay in s, width in s, height)."""
    steps_s = np.arange(-160, 161) / RATE_HZ
    shape = sum(high * np.exp(-0.5 * ((steps_s - at) / wide) ** 2) for at, wide, high in bumps)
    train = np.zeros(LENGTH)
    train[(times_s[(times_s >= 0) & (times_s < DURATION_S)] * RATE_HZ).astype(int)] = 1
    return np.asarray(fftconvolve(train, shape, "same"))


def _wander(rng: Generator, every_s: float) -> Values:
    knots_s = np.arange(0, DURATION_S + every_s, every_s)
    return np.interp(TIMES_S, knots_s, rng.normal(size=len(knots_s)))


def _real_heart(rng: Generator, fold: int) -> tuple[Values, Values, Values]:
    records = [record for record in ecg_records.mitdb() if record.fold == fold]
    record = records[rng.integers(len(records))]
    speed = _between(rng, 0.72, 1.45)
    leads, start_s = _excerpt(rng, record.leads, speed)
    beats_s = (record.beats_s - start_s) / speed
    beats_s = beats_s[(beats_s > 0) & (beats_s < DURATION_S)]
    flutter = spans.inside(start_s + FRAME_TIMES_S * speed, record.flutter_s)
    if len(beats_s) < 8:
        return _real_heart(rng, fold)
    angle = rng.choice([0.0, np.pi / 2, rng.uniform(0, np.pi)], p=[0.5, 0.15, 0.35])
    samples = np.cos(angle) * leads[0] + np.sin(angle) * leads[1]
    samples = (samples - np.median(samples)) / ecg_records.qrs_size(samples, beats_s, RATE_HZ)

    if rng.random() < 0.25:  # a tall T wave
        delay_s = rng.uniform(0.2, 0.36)
        roomy_s = beats_s[:-1][np.diff(beats_s) > delay_s + 0.15]
        samples += _waves(roomy_s, (delay_s, rng.uniform(0.028, 0.07), rng.uniform(-1.0, 1.3)))
    if rng.random() < 0.15:  # a tall P wave
        bump = (-rng.uniform(0.13, 0.26), rng.uniform(0.016, 0.03), rng.uniform(-0.3, 0.45))
        samples += _waves(beats_s[1:][np.diff(beats_s) > 0.55], bump)
    if rng.random() < 0.15:
        for _ in range(rng.integers(1, 5)):
            beats_s = _pause(rng, samples, beats_s)
    return samples, beats_s, flutter.astype(float)


def _pause(rng: Generator, samples: Values, beats_s: Values) -> Values:
    """Wipe out a few beats, with or without the first one's P wave. Returns the beats left."""
    count = int(rng.choice([1, 1, 1, 2, 3, 5]))
    if len(beats_s) < count + 4:
        return beats_s
    first = int(rng.integers(1, len(beats_s) - count))
    from_s, to_s = beats_s[first] - rng.choice([0.09, 0.25]), beats_s[first + count] - 0.25
    if from_s < beats_s[first - 1] + 0.35 or to_s < beats_s[first + count - 1] + 0.3:
        return beats_s
    start, stop = int(from_s * RATE_HZ), int(to_s * RATE_HZ)
    hiss = rng.normal(0, np.median(np.abs(np.diff(samples))) * 0.7, stop - start)
    samples[start:stop] = np.linspace(samples[start], samples[stop], stop - start) + hiss
    return np.delete(beats_s, range(first, first + count))


def _invented_beats(rng: Generator, times_s: Values, interval_s: float, wide: bool) -> Values:
    width_s = rng.uniform(0.018, 0.038) if wide else rng.uniform(0.006, 0.016)
    bumps = [
        (-2 * width_s, width_s * rng.uniform(0.6, 1.1), -0.5 * rng.random() ** 3),
        (0.0, width_s, 1.0),
        (rng.uniform(1.5, 2.6) * width_s, width_s * rng.uniform(0.7, 1.5), -(rng.random() ** 2)),
    ]
    pace = min(interval_s, 1.2) ** 0.6
    t_height = -rng.uniform(0.2, 0.8) if wide else rng.normal(0.2, 0.4)
    t_width_s = rng.uniform(0.035, 0.07) * pace + width_s / 2
    bumps.append((rng.uniform(0.22, 0.35) * pace + width_s, t_width_s, t_height))
    if wide and rng.random() < 0.3:  # a pacing spike
        bumps.append((-2 * width_s, 0.003, rng.uniform(-1.5, 1.5)))
    return _waves(times_s, *bumps)


def _invented_heart(rng: Generator) -> tuple[Values, Values, Values]:
    """Sinus rhythm, block, fibrillation or flutter, from 28 to 220 a minute, with ectopic beats."""
    interval_s = _between(rng, 0.27, 2.1)
    rhythm = rng.choice(["sinus", "block", "fibrillation"], p=[0.6, 0.2, 0.2])
    steps_s = interval_s * np.exp(rng.normal(0, 0.22 if rhythm == "fibrillation" else 0.03, 200))
    ectopic = rng.random(200) < rng.choice([0, 0, 0.1, 0.3]) * (interval_s > 0.45)
    early_s = ectopic * rng.uniform(0.15, 0.45) * interval_s
    beats_s = np.cumsum(np.maximum(steps_s - early_s + np.roll(early_s, 1), 0.26)) - rng.random()
    wide = interval_s > 0.36 and rng.random() < 0.25
    samples = _invented_beats(rng, beats_s[~ectopic], interval_s, wide)
    other = _invented_beats(rng, beats_s[ectopic], interval_s, rng.random() < 0.8)
    samples += other * _sign(rng) * _between(rng, 0.5, 2.5)
    atrial_s = beats_s[~ectopic] - rng.uniform(0.12, 0.24) * min(interval_s + 0.3, 1)
    if rhythm != "sinus":
        atrial_s = np.arange(200) * (rng.uniform(0.5, 0.9) if rhythm == "block" else 0.21)
    samples += _waves(atrial_s, (0.0, rng.uniform(0.017, 0.032), rng.uniform(-0.1, 0.3)))
    return samples, beats_s[(beats_s > 0) & (beats_s < DURATION_S)], np.zeros(FRAMES)


def _one_noise(rng: Generator, fold: int) -> Values:
    """Noise with a power of about 1 above 1 Hz."""
    kinds = {"em": 0.55, "ma": 0.16, "bw": 0.04, "band": 0.16, "steps": 0.06, "tone": 0.03}
    kind = rng.choice(list(kinds), p=list(kinds.values()))
    if kind == "tone":
        return np.sin(2 * np.pi * _between(rng, 0.7, 45) * TIMES_S) * 2**0.5
    if kind == "band":
        low_hz = _between(rng, 1, 20)
        band = butter(2, (low_hz, min(low_hz * _between(rng, 1.5, 20), 110)), "band", fs=RATE_HZ)
        made: Values = lfilter(*band, rng.normal(size=LENGTH))
        return made / float(made.std())
    if kind == "steps":  # the jolts of walking and running
        jolts_s = np.cumsum(rng.uniform(0.3, 0.7) * rng.normal(1, 0.04, 120))
        bumps = [(rng.uniform(-0.2, 0.2), rng.uniform(0.02, 0.06), rng.normal()) for _ in range(5)]
        made = _waves(jolts_s, *bumps) * (1 + 0.3 * _wander(rng, 0.2))
        return made / float(made.std()) + 0.5 * _one_noise(rng, fold)
    made = _excerpt(rng, ecg_records.noise(kind, fold), _between(rng, 0.7, 1.5))[0]
    return (made - float(made.mean()))[:: _sign(rng)] * _sign(rng) * (0.4 if kind == "bw" else 1)


def _noise(rng: Generator, fold: int) -> Values:
    made = rng.normal(0, _between(rng, 0.0003, 0.02), LENGTH)
    if rng.random() < 0.68:
        part = _one_noise(rng, fold)
        if rng.random() < 0.35:
            part = 0.8 * part + rng.uniform(0.2, 0.8) * _one_noise(rng, fold)
        if rng.random() < 0.3:  # in bursts
            part *= np.clip(2 * _wander(rng, rng.uniform(0.5, 4)), 0, 2)
        made += part * 8**-0.5 * 10 ** (-rng.triangular(-7, 6, 22) / 20)
    if rng.random() < 0.15:  # electrode pops
        pops = np.zeros(LENGTH)
        pops[rng.integers(LENGTH, size=8)] = rng.normal(0, _between(rng, 0.4, 3), 8)
        pops = lfilter([1], [1, -np.exp(-1 / _between(rng, 0.5, 100))], pops)
        made += uniform_filter1d(pops, rng.integers(1, 7))
    return made


def _front_end(rng: Generator, samples: Values) -> Values:
    """Another amplifier's band and rails, and a jump in gain."""
    if rng.random() < 0.2:
        high_pass = butter(rng.integers(1, 3), _between(rng, 0.5, 7), "high", fs=RATE_HZ)
        samples = lfilter(*high_pass, samples - samples[0])
    if rng.random() < 0.25:
        smooth = butter(1, _between(rng, 20, 60), fs=RATE_HZ)
        samples = lfilter(*smooth, lfilter(*smooth, samples)[::-1])[::-1]
    if rng.random() < 0.08:
        samples = np.clip(samples, -rng.uniform(0.5, 1.3), rng.uniform(0.6, 1.3))
    if rng.random() < 0.05:
        samples[rng.integers(LENGTH) :] *= _between(rng, 0.1, 10)
    return samples


def example(rng: Generator, fold: int) -> Example:
    """One stretch that draws only on this fold's people and noise."""
    kind = rng.random()
    if kind < 0.04:
        only_noise = _front_end(rng, 0.4 * _one_noise(rng, fold))
        return Example(only_noise, np.empty(0), np.zeros(FRAMES), np.ones(FRAMES))
    heart, beats_s, unlabelled = _invented_heart(rng) if kind < 0.22 else _real_heart(rng, fold)
    heart *= np.exp(_wander(rng, 1.5) * rng.uniform(0, 0.2))
    if rng.random() < 0.08:  # contact fades for a moment
        away_s = np.abs(TIMES_S - rng.uniform(0, DURATION_S)) - rng.uniform(0.3, 2)
        heart *= np.clip(3 * away_s, rng.uniform(0.06, 0.4), 1)
    noise = _noise(rng, fold)
    power = (lfilter(*_QRS_BAND, noise - noise[0]) ** 2).reshape(FRAMES, -1).mean(axis=1)
    power = uniform_filter1d(power, 25)
    samples = _front_end(rng, heart + noise) * _sign(rng)
    railed = np.ptp(samples.reshape(FRAMES, -1), axis=1) == 0
    return Example(
        samples, beats_s, np.maximum(unlabelled, railed), power / (power + DROWNED_RMS**2)
    )
