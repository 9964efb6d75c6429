"""What an HRV analysis returns, and the settings that it ran with."""

import math
from dataclasses import dataclass, field

from precord._analysis.checks import checked_choice
from precord._errors import InputError

MARGINS_MS = {"very-low": 450, "low": 350, "medium": 250, "strong": 150, "very-strong": 50}
CORRECTIONS = ("auto", "none", *MARGINS_MS)
DETRENDS = ("smoothness", "none")
SPECTRA = ("welch", "ar", "lomb")
METHODS = ("default", "published")
LAMBDA_RANGE = (1, 100_000)
WINDOW_RANGE_S = (30, 86_400)


@dataclass(frozen=True)
class Metrics:
    """None where a value cannot be computed; the result's warnings say why."""

    mean_rr_ms: float | None = None
    mean_hr_bpm: float | None = None
    min_hr_bpm: float | None = None
    max_hr_bpm: float | None = None
    sdnn_ms: float | None = None
    sdnn_with_trend_ms: float | None = None
    """SDNN before detrending, which is what norms for 24 hours refer to."""
    rmssd_ms: float | None = None
    nn50: int | None = None
    pnn50_percent: float | None = None
    triangular_index: float | None = None
    lf_peak_hz: float | None = None
    hf_peak_hz: float | None = None
    vlf_ms2: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    total_ms2: float | None = None
    lf_log: float | None = None
    hf_log: float | None = None
    lf_nu: float | None = None
    hf_nu: float | None = None
    lf_hf: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    sampen: float | None = None
    apen: float | None = None
    dfa_alpha1: float | None = None
    dfa_alpha2: float | None = None


@dataclass(frozen=True)
class Window:
    """Five minutes of a long recording. Its metrics are None if under half of it has intervals."""

    start_s: float
    end_s: float
    mean_hr_bpm: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf: float | None = None


@dataclass(frozen=True)
class Trends:
    windows: list[Window]
    sdann_ms: float | None
    """The standard deviation of the windows' mean intervals."""
    sdnn_index_ms: float | None
    """The mean of the windows' SDNN."""


@dataclass(frozen=True)
class Settings:
    method: str
    correction: str
    detrend: str
    lambda_: float
    window_s: float
    spectrum: str


@dataclass(frozen=True)
class Hrv:
    metrics: Metrics
    corrected_percent: float | None
    """The share of the intervals that artifact correction changed."""
    interval_count: int
    analysed_s: float
    """The sum of the intervals; gaps do not count."""
    trends: Trends | None
    """Only for a recording of ten minutes or more."""
    settings: Settings
    warnings: list[str] = field(default_factory=list)


def checked_settings(
    method: str = "default",
    correction: str | None = None,
    detrend: str | None = None,
    lambda_: float = 500.0,
    window_s: float = 300.0,
    spectrum: str = "welch",
) -> Settings:
    """The settings, with the method's own choice where `correction` or `detrend` is None."""
    published = checked_choice(method, METHODS, "method") == "published"
    correction = correction or ("medium" if published else "auto")
    detrend = detrend or ("none" if published else "smoothness")
    return Settings(
        method,
        checked_choice(correction, CORRECTIONS, "correction"),
        checked_choice(detrend, DETRENDS, "detrending"),
        _within(lambda_, LAMBDA_RANGE, "lambda"),
        _within(window_s, WINDOW_RANGE_S, "the window, in seconds,"),
        checked_choice(spectrum, SPECTRA, "spectrum"),
    )


def _within(value: float, limits: tuple[int, int], name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not limits[0] <= number <= limits[1]:
        raise InputError(f"{name} must be from {limits[0]} to {limits[1]}, not {value}")
    return number
