"""Cuts frames of `bands` into separate sounds, and measures the traits of each.

The board and the host both run this. Times and lengths are in frames.
"""

from array import array
from math import log

from precord_shared.bands import BANDS, FRAME_SAMPLES, FRAME_VALUES
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    Found = Callable[[int, int, int, Sequence[float]], None]  # start, length, dB, traits

SHORTEST = const(8)
LONGEST = const(160)
_HUSH = const(5)  # this many quiet frames end a sound


def loudness(values: "Sequence[float]", at: int) -> float:
    """Of the frame at `values[at]`. The upper bands are wide and hold the hiss, so count less."""
    low = values[at] + values[at + 1] + values[at + 2] + values[at + 3] + 1e-6
    return low + values[at + 4] / 2 + values[at + 5] / 4 + values[at + 6] / 8


class Sounds:
    """Calls `found` for each sound of 0.2 to 4 s that rises 6 dB over the background.

    Bangs, tones and plain rushing air come with no traits: they never make a run of snores.
    """

    def __init__(self, found: "Found", background: float = 0.0) -> None:
        self.frames = 0
        self._found = found
        self._background = self._smooth = self._last = self._before = background
        self._levels = array("f", [0] * LONGEST)
        self._sums = array("f", [0] * FRAME_VALUES)
        self._length = self._quiet = 0
        self._peak = self._total = self._flicker = self._tonal = 0.0

    def feed(self, values: "Sequence[float]", at: int) -> None:
        """Take the frame that starts at `values[at]`."""
        raw = loudness(values, at)
        if not self._background:
            self._background = self._smooth = self._last = self._before = raw
        level = min(raw, self._last, self._before)  # a tick does not last three frames
        change = abs(raw - self._last)
        self._before, self._last = self._last, raw
        smooth = self._smooth = 0.5 * (self._smooth + level)
        self.frames += 1
        if not self._length:
            if min(smooth, level) < 2 * self._background:
                self._background += (smooth - self._background) * (
                    0.15 if smooth < self._background else 0.02
                )
                return
            self._peak = self._total = self._flicker = self._tonal = 0.0
            for k in range(FRAME_VALUES):
                self._sums[k] = 1e-9
        if raw < 4 * level:
            self._total += raw
            self._flicker += min(change, raw)
            sums = self._sums
            tonal = False
            for k in range(BANDS):
                size, peak = values[at + k], values[at + k + BANDS]
                sums[k] += size
                sums[k + BANDS] += peak
                if k and 4 * size > raw and 116 * peak < size:  # a sine's sum is 127 peaks
                    tonal = True
            self._tonal += raw * tonal
        self._levels[self._length] = level
        self._length += 1
        self._peak = max(self._peak, smooth)
        self._quiet = self._quiet + 1 if level < max(1.5 * self._background, self._peak / 12) else 0
        if self._quiet == _HUSH or self._length == LONGEST:
            self.close()

    def close(self) -> None:
        """End the sound in progress, as at a gap."""
        levels, first, stop = self._levels, 0, self._length
        if not stop:
            return
        start = self.frames - stop - 2
        rise = self._peak / self._background
        self._background = min(self._smooth, levels[stop - 1])
        self._length = 0
        while levels[first] < self._peak / 6:
            first += 1
        while levels[stop - 1] < self._peak / 6:
            stop -= 1
        length = stop - first + 2
        if not SHORTEST <= length < LONGEST - _HUSH:
            return
        total = moment = 0.0
        for k in range(first, stop):
            total += levels[k]
            moment += levels[k] * (k - first + 0.5)
        s = self._sums
        low, middle, high = s[0] + s[1], s[2] + s[3], s[4] + s[5] + s[6]
        whole = low + middle + high
        traits: Sequence[float] = (
            total / self._peak / (stop - first),  # 1 for an even sound
            log(self._flicker / (self._total + 1e-9) + 0.01),
            log(low / whole + 0.01),
            log(middle / whole + 0.01),
            log(s[6] / whole + 0.01),
            log((s[7] + s[8]) / low * FRAME_SAMPLES),  # crests: tones are low, flutter is high
            log((s[9] + s[10]) / middle * FRAME_SAMPLES),
            log((s[11] + s[12] + s[13]) / high * FRAME_SAMPLES),
            log(min(rise, 10)),
        )
        bang = moment < (0.37 if length > 16 else 0.45) * total * (stop - first)
        bang = bang and max(levels[first : first + 4]) > 0.95 * self._peak
        tone = traits[1] < -3.1 or self._tonal > 0.28 * self._total or min(traits[5:8]) < 0.65
        hum = s[0] > 0.7 * s[1] and low > middle and traits[0] < 0.85  # deep, and it swells
        noise = (
            traits[5] > 1 and 1.08 < traits[6] < 1.33 and traits[7] < 1.31
        )  # no pitch or flutter
        air = noise and traits[2] < (-1.25 if length > 48 else -2.6)
        if bang or air or (tone and not hum):
            traits = ()
        self._found(max(start + first, 0), length, round(8.686 * log(self._peak)), traits)
