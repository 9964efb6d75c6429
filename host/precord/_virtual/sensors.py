"""Turns signals into what the virtual board's chips would measure."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from precord._signal import Kind, Signal


def wire_up(
    signals: Mapping[Kind, Signal], folder: Path, board: str, chips: Sequence[str] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Write each signal into `folder`. Returns the board's settings and what each chip plays."""
    settings = {
        "name": board,
        "console": "uart",
        "led": 2,
        "button": 0,
        "sensors": {"ad8232": {"output": 34, "lo_plus": 32, "lo_minus": 33}},
    }
    signal = signals["ecg"]
    samples = signal.read().astype(np.float32)
    samples = np.nan_to_num(samples - np.nanmedian(samples))
    samples = soxr.resample(samples, signal.rate_hz, 250)
    counts = np.clip(np.rint(2048 + samples * 1200 / np.percentile(abs(samples), 99.9)), 0, 4095)
    counts.astype("<i2").tofile(folder / "ecg.raw")
    return settings, {"ad8232": {"path": str(folder / "ecg.raw"), "length": len(counts), "rate_hz": 250}}


def default_signal(kind: Kind) -> Signal:
    """What a sensor measures when no file is given."""
    from precord._analysis.synth import synth

    return Signal.of(synth(600, 250).samples, 250, unit="mV")
