"""Heart-rate variability, by the recipe of Kubios HRV."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from precord._analysis.checks import checked_choice, checked_samples
from precord._analysis.hrv.analysis import analyse
from precord._analysis.hrv.caveats import PULSE_NOTE
from precord._analysis.hrv.result import Hrv, checked_settings
from precord._analysis.hrv.series import Series, from_list, in_ms

if TYPE_CHECKING:
    from precord._analysis.beats import Beats

__all__ = ["Hrv", "hrv"]


def hrv(
    samples: ArrayLike,
    rate_hz: float | None = None,
    *,
    signal: Literal["ecg", "ppg"] = "ecg",
    method: str = "default",
    correction: str | None = None,
    detrend: str | None = None,
    lambda_: float = 500.0,
    window_s: float = 300.0,
    spectrum: str = "welch",
) -> Hrv:
    """Heart-rate variability of an ECG at `rate_hz`, or without a rate, of RR intervals.

    Intervals are in s or ms. NaN marks a gap in either input, and no interval or difference
    spans one. With `signal="ppg"` the samples are a pulse wave, and the result is pulse-rate
    variability.

    `correction` is "auto" (the default; Lipponen and Tarvainen 2019), "none", or a threshold:
    "very-low", "low", "medium", "strong", "very-strong". `detrend` is "smoothness" (the default;
    Tarvainen and others 2002, with `lambda_`) or "none". `spectrum` is "welch" (Hann windows of
    `window_s`), "ar" or "lomb".

    `method="published"` is the method of Universidad de La Sabana (2022): its beat detector, a
    fixed margin about a moving average ("medium" unless `correction` is given), no detrending.

    The automatic correction departs from its paper in three ways: its thresholds come from
    signed differences, they are at least 20 ms, and a beat is only added or removed where that
    brings the interval nearer to the local median.
    """
    settings = checked_settings(method, correction, detrend, lambda_, window_s, spectrum)
    notes = [PULSE_NOTE] if checked_choice(signal, ("ecg", "ppg"), "signal") == "ppg" else []
    if rate_hz is None:
        series = from_list(in_ms(checked_samples(samples).astype(np.float64)))
        return analyse(series, settings, notes).result
    from precord._analysis.beats import beats

    found = beats(samples, rate_hz, signal=signal, method=beat_method(method, signal))
    return analyse(series_of(found), settings, [*found.warnings, *notes]).result


def beat_method(method: str, signal: str) -> str:
    """The published detector is for an ECG only."""
    return method if signal == "ecg" else "default"


def series_of(found: "Beats") -> Series:
    from precord._analysis.beats import intervals_s

    return Series.of(found.beats_s[1:], 1000 * intervals_s(found))
