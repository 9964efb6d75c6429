"""Snoring: composed segments, long real clips, impostors, and the cost of a night."""

from collections.abc import Iterator, Sequence
from unittest.mock import patch

import numpy as np
import soundfile

import precord
from precord._analysis import snore
from precord._analysis.snore.frames import audio_frames
from precord._analysis.sound_blocks import SoundBlocks
from precord._signal import Samples, Signal
from precord_shared import snoring
from precord_shared.snore_weights import WEIGHTS
from tools.bench import breath_cases, c_kernels, snore_scenes, table
from tools.bench.breath import night_costs
from tools.bench.snore_scenes import FOLDS, RATE_HZ, clips
from tools.datasets import dataset
from tools.train.snore import learn

Scene = tuple[str, Samples, Sequence[float], float | bool, Sequence[float]]
"""Its test, its sound, the weights to use, the period or just the verdict, and snores' starts."""


def _scenes() -> Iterator[Scene]:
    rng = np.random.default_rng(2)
    for fold in range(FOLDS):
        weights, others = learn(fold), clips("other")[fold]
        for index in range(24):
            snores = clips("snore")[fold] if index % 2 else []
            sound, period_s, starts_s = snore_scenes.compose(rng, others, snores)
            yield "Composed segments", sound, weights, period_s or False, starts_s
        for _ in range(6):
            sound = snore_scenes.repeated(
                rng, others[rng.integers(len(others))], rng.uniform(3.3, 5.6), 60
            )
            yield "One household clip repeated at a snoring pace", sound, weights, False, []
    for path in sorted(dataset("snore").glob("long_*/*.flac")):
        yield "Long real clips", soundfile.read(path)[0], WEIGHTS, "snore" in path.parent.name, []
    for name, make in snore_scenes.IMPOSTORS.items():
        for _ in range(20):
            sound = snore_scenes.repeated(rng, make(rng), rng.uniform(3.3, 5.6), 60)
            yield f"A made-up {name} at a snoring pace", sound, WEIGHTS, False, []
    for case in breath_cases.paced():
        if case.per_min in (10, 18):
            sound = c_kernels.as_counts(case.sound, case.rate_hz) / 32768
            yield "Plain breathing on the chest (`rrujo`)", sound, WEIGHTS, False, []


def _results(sound: Samples, weights: Sequence[float]) -> list[snore.Snoring]:
    """The host's, the firmware's and the published method's."""
    duration_s = len(sound) / RATE_HZ
    frames = audio_frames(SoundBlocks(Signal.of(sound, RATE_HZ), RATE_HZ))
    host = snore.listen(frames, duration_s, weights)
    with patch.object(snoring.Listener.__init__, "__defaults__", (0.0, weights)):
        board = c_kernels.detect("snore", c_kernels.as_counts(sound, RATE_HZ))
    found = [snore.from_events(sent, [], duration_s, []) for sent in (host, board)]
    return [*found, precord.snore(sound, RATE_HZ, method="published")]


def accuracy() -> str:
    scores: dict[str, list[list[bool]]] = {}
    hits, reported, placed = np.zeros(3), np.zeros(3), 0
    for test, sound, weights, wanted, starts_s in _scenes():
        results = _results(sound, weights)
        scores.setdefault(test, []).append(
            [
                bool(one.period_s) == wanted
                if isinstance(wanted, bool)
                else abs((one.period_s or 0) - wanted) <= 0.4
                for one in results
            ]
        )
        if starts_s:
            placed += len(starts_s)
            reported += [len(one.snores) for one in results]
            hits += [
                sum(any(s.start_s < t + 1 and s.end_s > t for s in one.snores) for t in starts_s)
                for one in results
            ]
    rows = [
        [test, *(f"{sum(column)}/{len(column)}" for column in zip(*verdicts, strict=True))]
        for test, verdicts in scores.items()
    ]
    rows.insert(1, ["... their snores found", *(f"{hit / placed:.0%}" for hit in hits)])
    rows.insert(
        2, ["... reported snores that are real", *(f"{one:.0%}" for one in hits / reported)]
    )
    return (
        f"{table(('Right', 'Host', 'Firmware', 'Published'), rows)}\n\n"
        "A composed segment has 40 household clips, and in half of them 10 to 25 snores; right "
        "means the verdict, and the period within 0.4 s. Each is scored with weights learned "
        "without its snorer's recording and its kinds of household sound. The rules and thresholds "
        "were tuned on other scenes made from all these clips, with the long clips in view. The "
        "firmware's detector runs on CPython with its C kernel and the ulab stand-in here."
    )


def speed() -> str:
    rng = np.random.default_rng(3)
    others, snores = ([c for fold in clips(kind) for c in fold] for kind in ("other", "snore"))
    scenes = [snore_scenes.compose(rng, others, snores)[0].reshape(5, -1) for _ in range(4)]
    costs = night_costs("snore", lambda index: scenes[index // 5 % 4][index % 5])
    return f"{costs}\n\nThe report includes a second pass over the sound, for breathing."
