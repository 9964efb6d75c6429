"""HRV beside Kubios's own exports and closed forms, and the cost of a day's ECG."""

import re
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tools.bench import command_cost, table
from tools.datasets import MissingDataError, dataset

RATE_HZ = 250


def tones(
    duration_s: float, amplitudes_ms: dict[float, float], mean_ms: float = 800.0
) -> NDArray[np.float64]:
    """Intervals that are a sum of sines of their own end times; the keys are in Hz."""
    rr_ms: list[float] = []
    elapsed_s = 0.0
    while elapsed_s < duration_s:
        interval_ms = mean_ms
        for _ in range(3):
            phase = 2 * np.pi * (elapsed_s + interval_ms / 1000)
            interval_ms = mean_ms + sum(a * np.sin(hz * phase) for hz, a in amplitudes_ms.items())
        rr_ms.append(interval_ms)
        elapsed_s += interval_ms / 1000
    return np.array(rr_ms)
