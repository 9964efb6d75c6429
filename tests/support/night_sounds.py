"""Made-up breathing and snoring at 8 kHz, with known timing."""

import numpy as np

from tools.bench import snore_scenes

RATE_HZ = 8000


def noise(count, low_hz, high_hz, seed):
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    hz = np.fft.rfftfreq(count, 1 / RATE_HZ)
    shaped = np.fft.irfft(spectrum / np.sqrt(1 + (hz / high_hz) ** 6) * (hz > low_hz), count)
    return shaped / shaped.std()


def flow_l_s(times_s, per_min, held_s=(0, 0)):
    """Signed flow: in for 40% of each breath, which begins at 1 s, then more gently out."""
    breathed_s = times_s - np.clip(times_s - held_s[0], 0, held_s[1] - held_s[0])
    phase = (breathed_s - 1) * per_min / 60 % 1
    flow = np.where(phase < 0.4, np.sin(np.pi * phase / 0.4), 0)
    flow -= 0.7 * np.sin(np.pi * np.clip((phase - 0.4) / 0.5, 0, 1))
    return 1.5 * flow * ~((times_s > held_s[0]) & (times_s < held_s[1]))


def sound_of(flow, seed=0):
    """Breath noise that follows the flow, with a loud heart and some hiss."""
    count = len(flow)
    inward, outward = noise(count, 150, 900, seed), noise(count, 100, 500, seed + 1)
    times_s = np.arange(count) / RATE_HZ
    heart = np.sin(2 * np.pi * 50 * times_s) * np.exp(-(((times_s % 0.83 - 0.1) / 0.02) ** 2))
    breath = np.abs(flow) ** 1.5 * np.where(flow > 0, inward, outward)
    return 0.02 * (breath + 4 * heart + 0.05 * noise(count, 20, 3000, seed + 2))


def breathing(per_min, duration_s=60, held_s=(0, 0)):
    return sound_of(flow_l_s(np.arange(duration_s * RATE_HZ) / RATE_HZ, per_min, held_s))


def snoring(starts_s, duration_s, gains_db=None):
    rng = np.random.default_rng(0)
    scene = snore_scenes.room(rng, duration_s, -35)
    for index, start_s in enumerate(starts_s):
        snore = snore_scenes.made_up_snore(np.random.default_rng(index % 2 + 2))
        snore_scenes.place(scene, snore, start_s, gains_db[index] if gains_db else 0)
    return scene * 0.02
