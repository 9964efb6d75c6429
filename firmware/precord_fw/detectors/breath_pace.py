"""The breathing period of up to a minute of band levels: the host's method, with two views."""

from array import array
from math import log

from precord_fw import kernels
from precord_fw.detectors.breath_weights import HEARING, PICKING
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

TICKS = const(300)  # levels kept of each band, five a second
MEAN = const(2100)  # where the mean of the bands starts, after the seven bands
_LAGS = const(150)

_lags = kernels.load("lags")
# Made once, as a heap that has run for hours may have no block this large.
_state = array("i", bytes(4 * (4 + TICKS)))
_curves = (array("i", bytes(4 * _LAGS)), array("i", bytes(4 * _LAGS)))


def scaled_mean(history: bytearray, count: int) -> "array[int]":
    """The mean level without its drift, clipped. It starts at index 4, and lasts until next use."""
    _state[0] = MEAN
    _state[1] = _state[2] = _state[3] = 0
    _lags(_state, history, _state, count)
    return _state


def candidates(
    history: bytearray, ends: "list[int]"
) -> "Iterator[tuple[float, list[float], list[float]]]":
    """Each candidate period in ticks, with features to pick by and features to hear by.

    `ends` are where each unbroken piece of the history ends; no pair of levels spans two.
    """
    count, pieces = ends[-1], list(zip([0] + ends, ends))
    state, spread = _state, 0
    state[3] = _LAGS
    for tilt in (0, 1):  # each band, then each band less the next
        sums, state[2] = _curves[tilt], tilt
        for lag in range(_LAGS):
            sums[lag] = 0
        for start in range(0, MEAN - tilt * TICKS, TICKS):
            total = 0
            for first, stop in pieces:
                state[0], state[1] = start + first, start + first + TICKS
                total += _lags(state, history, sums, stop - first)
            spread = max(spread, total)
        whole = sums[0] / count + 1
        for lag in range(_LAGS):  # Fisher's z in thousandths; long lags fade out
            pairs = sum([max(stop - first - lag, 0) for first, stop in pieces])
            r = min(max(sums[lag] / max(pairs, 1) / whole, -0.98), 0.98)
            sums[lag] = int(500 * log((1 + r) / (1 - r)) * min(1, 2 * pairs / count))
    loud, shape = _curves
    overall = [1, log(min(max(spread / count / 32, 0.2), 3)), log(count / 150)]
    overall += [loud[1] / 1000, loud[2] / 1000, max(loud[3:7]) / 1000]
    for lag in range(6, min(63, count * 3 // 5)):
        before, at, after = [loud[k] + shape[k] for k in (lag - 1, lag, lag + 1)]
        if not before < at >= after:
            continue
        period = lag + 0.5 * (before - after) / (before - 2 * at + after)
        size = log(period / 20)
        # 0-3 describe the period; 4-12 and 13-21 each view, with the period itself at 5 and 14.
        picking = [size, size * size, _at(loud, period / 8), _at(loud, period / 4)]
        for z in _curves:
            picking += [_at(z, period * multiple) for multiple in (0.5, 1, 2, 1.5, 3)]
            picking += [
                min(max(12 * (picking[-4] - picking[-5]) - 0.4, -0.3), 0.3),
                max(z[int(0.3 * period + 0.9) : int(0.7 * period) + 1]) / 1000,
                min(z[:lag]) / 1000,
                sum(z[int(0.15 * period + 0.9) : int(0.85 * period) + 1]) / 700 / period,
            ]
        picking += [min(max(3 * (picking[k + 1] - picking[k]), -0.3), 0.3) for k in (5, 14)]
        yield period, picking, overall + picking[:3] + picking[5:7] + picking[14:15]


def _at(z: "array[int]", lag: float) -> float:
    """Between whole lags, on a parabola: a fast breath is only eight ticks long."""
    k = max(int(lag + 0.5), 1)
    if k + 1 >= _LAGS:
        return 0
    before, at, after, past = z[k - 1], z[k], z[k + 1], lag - k
    return (at + past * (after - before + past * (after - 2 * at + before)) / 2) / 1000


def _score(features: "Sequence[float]", weights: "Sequence[float]") -> float:
    return sum([features[k] * weights[k] for k in range(len(features))])


def period_ticks(history: bytearray, ends: "list[int]") -> float:
    """The best period, or 0 where no breathing is heard."""
    best, best_score = 0.0, -1e9
    for period, picking, hearing in candidates(history, ends):
        score = _score(picking, PICKING)
        if score > best_score:
            best, best_score = period if _score(hearing, HEARING) > 0 else 0, score
    return best
