"""Made-up pulses and gaits whose beats and steps are known."""

import numpy as np

GAITS = {"rest": (0, 0), "moderate": (1.8, 0.25), "intense": (2.8, 1.25)}  # steps a second, g
UPSTROKE_S = 0.065  # from a pulse's steepest rise to its peak


def pulse_wave(peaks_s, duration_s, rate_hz=100, notch=0.3, sizes=1.0, noise=0.01):
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    wave = np.random.default_rng(0).normal(0, noise, len(times_s))
    squeeze = min(1, np.median(np.diff(peaks_s)) / 0.8) ** 0.7
    for peak_s, size in zip(peaks_s, np.broadcast_to(sizes, len(peaks_s)), strict=True):
        near = np.abs(times_s - peak_s) < 1
        lag = (times_s[near] - peak_s) / squeeze
        first = np.exp(-0.5 * (lag / np.where(lag < 0, 0.06, 0.09)) ** 2)
        wave[near] += size * (first + notch * np.exp(-0.5 * ((lag - 0.32) / 0.09) ** 2))
    return wave


def gait(plan, rate_hz=50):
    """Acceleration at the chest in g, for (level, seconds) pairs."""
    pace_hz, size_g = np.repeat(
        [GAITS[level] for level, _ in plan], [round(s * rate_hz) for _, s in plan], axis=0
    ).T
    turn = 2 * np.pi * np.cumsum(pace_hz) / rate_hz
    axes = [0.3 * np.sin(turn / 2), np.sin(turn) + 0.2 * np.sin(2 * turn), 0.4 * np.cos(turn)]
    noise = np.random.default_rng(0).normal(0, 0.005, (len(turn), 3))
    return np.transpose(axes) * size_g[:, None] + noise + [0, 1, 0]
