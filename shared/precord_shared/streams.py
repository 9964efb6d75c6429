"""The streams that a board can capture, and how each is described."""

from precord_shared.compat import const

ECG = const(0)
SOUND = const(1)
MOTION = const(2)
PPG = const(3)
TIMELINE = const(4)  # no samples: it dates events that belong to no sensor, in milliseconds

NAMES = ("ecg", "sound", "motion", "ppg", "timeline")
DETECTORS = {
    "beats": "ecg",
    "breath": "sound",
    "snore": "sound",
    "activity": "motion",
    "pulse": "ppg",
}


class Stream:
    """Signed 16-bit samples, interleaved by channel, that rail at `low` and `high`.

    A sample's physical value is `(sample - zero) * scale`, in `unit`.
    """

    def __init__(
        self,
        number: int,
        sensor: str,
        rate_hz: int,
        channels: int = 1,
        low: int = -32768,
        high: int = 32767,
        zero: int = 0,
        scale: float = 1.0,
        unit: str = "counts",
    ) -> None:
        self.number = number
        self.sensor = sensor
        self.rate_hz = rate_hz
        self.channels = channels
        self.low = low
        self.high = high
        self.zero = zero
        self.scale = scale
        self.unit = unit
