"""From a series of intervals to its metrics, keeping the steps between for the report."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from precord._analysis.hrv import caveats, complexity, spectra, variability
from precord._analysis.hrv.correction import correct
from precord._analysis.hrv.detrending import detrend
from precord._analysis.hrv.result import Hrv, Metrics, Settings
from precord._analysis.hrv.series import Mask, Series
from precord._analysis.hrv.trends import trends


@dataclass(frozen=True, eq=False)
class Analysis:
    result: Hrv
    original: Series
    changed: Mask
    """Which of the original intervals were corrected."""
    corrected: Series
    level: Series
    """The corrected series, with its mean in place of its trend."""
    spectrum: spectra.Spectrum | None
    fluctuation_ms: dict[int, float]


def analyse(original: Series, settings: Settings, warnings: list[str]) -> Analysis:
    if not len(original):
        empty = Hrv(Metrics(), None, 0, 0.0, None, settings, [*warnings, caveats.NO_INTERVALS])
        return Analysis(empty, original, np.zeros(0, bool), original, original, None, {})
    series, changed = correct(original, settings)
    level, stretches = detrend(series, settings)
    usable = spectra.long_enough(stretches)
    spectrum = spectra.estimate(usable, settings) if usable else None
    fluctuation_ms = complexity.fluctuations(level)
    found: dict[str, Any] = {
        **variability.heart_rate(series),
        **variability.spread(level),
        "sdnn_with_trend_ms": variability.spread(series).get("sdnn_ms"),
        **(spectrum.metrics() if spectrum else {}),
        **complexity.entropies(level),
        **complexity.exponents(fluctuation_ms),
    }
    result = Hrv(
        metrics=Metrics(**found),
        corrected_percent=100 * float(changed.mean()),
        interval_count=len(series),
        analysed_s=float(original.rr_ms.sum()) / 1000,
        trends=trends(series, level, stretches, settings),
        settings=settings,
    )
    result = replace(result, warnings=[*warnings, *caveats.caveats(result, series, usable)])
    return Analysis(result, original, changed, series, level, spectrum, fluctuation_ms)
