"""An ECG as sound."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from precord._analysis.checks import checked_rate, checked_samples
from precord._analysis.sonify.pitch import note_hz, note_name
from precord._analysis.sonify.sound import AUDIO_RATE_HZ, Sonifier
from precord._errors import InputError
from precord._signal import Samples, Signal

MAX_ARRAY_S = 3600


@dataclass(frozen=True, eq=False)
class Sonification:
    """Four sounds within -1..1, each as long as the ECG."""

    direct: Samples
    """The ECG itself, with 0 mV at zero."""
    direct_full: Samples
    """The ECG itself, stretched over the full range."""
    modulated: Samples
    """(1 + ecg) cos(wt), with the ECG scaled as in `direct`."""
    modulated_full: Samples
    """The same, with the ECG scaled as in `direct_full`."""
    rate_hz: int
    line_hz: float
    """The ECG's strongest spectral line."""
    carrier: str
    """The note that the line picks, from "A#3" to "A4"."""
    carrier_hz: float
    warnings: list[str] = field(default_factory=list)


def sonify(
    samples: ArrayLike, rate_hz: float, *, audio_rate_hz: int = AUDIO_RATE_HZ
) -> Sonification:
    """Turn an ECG into sound. It may be in any unit whose zero is 0 mV; NaN becomes silence.

    The method is that of a 2007 thesis at the Universitat Autònoma de Barcelona. Departures: the
    sound is resampled to a rate that players accept, and fades over 20 ms at its ends and gaps.
    """
    signal = Signal.of(checked_samples(samples), checked_rate(rate_hz, 0, "sonification"))
    if signal.duration_s > MAX_ARRAY_S:
        raise InputError("arrays hold at most an hour of sound; write files with 'precord sonify'")
    sonifier = Sonifier(signal, audio_rate_hz, zero_is_known=True)
    direct, direct_full, modulated, modulated_full = map(
        np.concatenate, zip(*sonifier.blocks(), strict=True)
    )
    pitch = sonifier.pitch
    return Sonification(
        direct,
        direct_full,
        modulated,
        modulated_full,
        sonifier.rate_hz,
        pitch.line_hz,
        note_name(pitch.note),
        note_hz(pitch.note),
    )
