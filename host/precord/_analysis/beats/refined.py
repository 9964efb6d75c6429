"""The default method, from samples to beats, in blocks of bounded size."""

from dataclasses import replace
from itertools import compress
from math import ceil

import numpy as np
from numpy.typing import NDArray

from precord._analysis import spans
from precord._analysis.beats import network, own_beat, prefilter, quality, rhythm, screen
from precord._analysis.beats.kernels import Floats
from precord._analysis.beats.network import Network
from precord._analysis.beats.own_beat import OwnBeat
from precord._analysis.beats.prefilter import CELL, RATE_HZ, SECTION, Prefiltered
from precord._signal import Progress, Samples, Signal, Span

BLOCK = 64 * SECTION
"""Samples at 125 Hz that are worked on at once, with a section more on each side."""
_CONTEXT_FRAMES = 8  # what the second look is shown on each side of a doubt
_LOWEST_ODDS = -4.0
_FAINTEST = 0.03  # of a usual beat's strength: rhythm alone must not make a beat
_CUT_S = 0.025  # this near an end or a gap, a peak may be only the cut
_GAP_RIM_S = 0.35
_THINNED_RATE_HZ = 2000


def detect(
    signal: Signal, progress: Progress, models: tuple[Network, Network] | None = None
) -> tuple[NDArray[np.float64], list[Span]]:
    """Beat times, and unusable spans in any order. Beats inside those may still be listed."""
    signal, delay_s = _thinned(signal)
    length = ceil(signal.duration_s * RATE_HZ)
    found, unusable_s, all_gaps_s, polarity = [np.empty(0)], [], [], 0.0
    for start in range(0, length, BLOCK):
        first, stop = max(start - SECTION, 0), min(start + BLOCK + SECTION, length)
        samples, level, gaps_s = _read(signal, first, ceil((stop - first) / CELL) * CELL)
        seen = prefilter.prefiltered(level, signal.rate_hz)
        own = own_beat.learn(seen, polarity)
        polarity = float(own.polarity[max(len(own.polarity) - 2, 0)])
        findings = _examine(seen, own, models or network.load())
        peaks = own_beat.aligned(seen.band, own, findings.peaks)
        peaks = peaks[(peaks >= start - first) & (peaks < start + BLOCK - first)]
        found.append((first + own_beat.interpolated(seen.band, peaks)) / RATE_HZ + delay_s)
        first_s, from_s, to_s = first / RATE_HZ, start / RATE_HZ, (start + BLOCK) / RATE_HZ
        unreadable_s = quality.unreadable(samples, signal.rate_hz, level, seen, findings)
        unusable_s += [(max(first_s + a, from_s), min(first_s + b, to_s)) for a, b in unreadable_s]
        all_gaps_s += gaps_s
        progress(min((start + BLOCK) / length, 1.0))
    return _with_gaps(np.concatenate(found), unusable_s, all_gaps_s, signal.duration_s)


def _with_gaps(
    beats_s: NDArray[np.float64], unusable_s: list[Span], gaps_s: list[Span], duration_s: float
) -> tuple[NDArray[np.float64], list[Span]]:
    """Mark the gaps exactly: the line drawn across one is no flat stretch, and its rim no beat."""

    def around(cuts_s: list[Span], rim_s: float) -> list[Span]:
        return spans.merged([(a - rim_s, b + rim_s) for a, b in cuts_s], duration_s)

    ends_s = [(0.0, 0.0), (duration_s, np.inf)]
    beats_s = beats_s[~spans.inside(beats_s, around([*ends_s, *gaps_s], _CUT_S))]
    beats_s = beats_s[beats_s < duration_s]
    if gaps_s and unusable_s:
        rims_s = np.array(around(gaps_s, _GAP_RIM_S))
        starts_s, stops_s = np.array(unusable_s).clip(0, duration_s).T
        holder = np.searchsorted(rims_s[:, 0], starts_s, "right") - 1
        unusable_s = list(compress(unusable_s, (holder < 0) | (stops_s > rims_s[holder, 1])))
    return beats_s, quality.with_silences([*unusable_s, *gaps_s], beats_s, duration_s)


def _thinned(signal: Signal) -> tuple[Signal, float]:
    """At an audio rate, the means of groups of samples, and the time of the first mean."""
    if signal.rate_hz <= prefilter.HIGHEST_RATE_HZ:
        return signal, 0.0
    group = ceil(signal.rate_hz / _THINNED_RATE_HZ)
    most = 2**20 // group

    def read(start: int, stop: int) -> Samples:
        means = []
        for at in range(start, stop, most):
            samples = signal.read(at * group, min(at + most, stop) * group)
            starts = np.arange(0, len(samples), group)
            with np.errstate(invalid="ignore", over="ignore"):
                sums = np.add.reduceat(samples, starts, dtype=np.float64)
            means.append(sums / np.diff(starts, append=len(samples)))
        return np.concatenate(means)

    length, rate_hz = ceil(signal.length / group), signal.rate_hz / group
    delay_s = (group - 1) / 2 / signal.rate_hz
    return replace(signal, reader=read, length=length, rate_hz=rate_hz), delay_s


def _read(signal: Signal, first: int, count: int) -> tuple[Samples, Floats, list[Span]]:
    """The input under `count` samples at 125 Hz, those samples, and the gaps that were bridged."""
    step = signal.rate_hz / RATE_HZ
    start = int(first * step)
    samples = signal.read(start, ceil((first + count) * step) + 1)
    level = prefilter.levelled(samples, signal.rate_hz, first * step - start, count)
    if level.min() > -prefilter.LARGEST and level.max() < prefilter.LARGEST:
        return samples, level, []
    samples, gaps_s = spans.bridged(samples, start, signal.rate_hz)
    level = prefilter.levelled(samples, signal.rate_hz, first * step - start, count)
    return samples, np.nan_to_num(level).clip(-prefilter.LARGEST, prefilter.LARGEST), gaps_s


def _examine(
    signal: Prefiltered, own: OwnBeat, models: tuple[Network, Network]
) -> quality.Findings:
    """Take both looks, and pick the likeliest rhythm among what they found."""
    peaks = screen.describe(signal, own)
    first_odds, doubtful = screen.screen(models[0], peaks, len(signal.scale))

    shown = np.flatnonzero(spans.widened(doubtful, _CONTEXT_FRAMES))
    odds, noise = network.judge(models[1], network.signal_rows(signal, own, shown)).T
    summits = prefilter.summits(odds, _LOWEST_ODDS, 1)
    summits = summits[spans.widened(doubtful, 1)[shown[summits]]]
    tried = shown[summits]
    summits = summits[signal.strength[tried] > _FAINTEST * signal.scale[tried]]
    drowned = np.zeros_like(signal.scale)
    drowned[shown] = network.chance(noise)

    settled = first_odds > screen.SURE
    samples = np.r_[peaks.samples[settled], own_beat.r_peaks(signal.band, own, shown[summits])]
    all_odds = np.r_[first_odds[settled], odds[summits]]
    order = np.argsort(samples, kind="stable")
    chosen = order[rhythm.likeliest(samples[order], all_odds[order].astype(np.float64))]
    return quality.Findings(samples[chosen], all_odds[chosen], drowned)
