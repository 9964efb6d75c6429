"""Flow, breaths, pauses and the breathing rate, from 8 kHz sound.

Flow is the band-passed sound's entropy, four times a second. The rest comes from a minute of band
levels, five a second, out of which pauses and gaps are cut. A tick is one such level.
"""

from array import array
from math import log

from precord_fw import kernels
from precord_fw.detectors import MAX_BLOCK
from precord_fw.detectors.breath_pace import MEAN, TICKS, period_ticks, scaled_mean
from precord_fw.detectors.framing import Framing
from precord_shared import events
from precord_shared.bands import BANDS, FRAME_SAMPLES, FRAME_VALUES
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_fw.detectors import Emit
    from precord_shared.streams import Stream

GAUSSIAN = (2, 9, 28, 54, 70, 54, 28, 9, 2)  # 1.06 * 200 ** -0.2 deviations, in quarters
_FLOW_SAMPLES = const(2000)
_FLOW_LEVELS = const(20)  # in one event
_TICK_SAMPLES = const(1600)
_PAUSE_TICKS = const(49)
_LONGEST_PAUSE_TICKS = const(900)
_FEWEST_TICKS = const(30)


class Flow:
    """Sends the mean entropy of each quarter second, in eighths of a bit less 64."""

    def __init__(self, emit: "Emit") -> None:
        self._emit = emit
        self._band_pass, self._entropy = kernels.load("breath_band"), kernels.load("entropy")
        self._filter = array("i", [0] * 6)
        self._bins = array("i", GAUSSIAN + (0,) * 80)
        self._window = memoryview(array("h", bytes(2 * (FRAME_SAMPLES + MAX_BLOCK))))
        self._levels: list[int] = []
        self._held = self._sum = self._windows = self._start = 0

    def feed(self, samples: "array[int]", count: int) -> None:
        window = self._window
        self._held += self._band_pass(self._filter, samples, window[self._held :], count)
        while self._held >= FRAME_SAMPLES:
            self._sum += self._entropy(self._bins, window, window, FRAME_SAMPLES)
            self._held -= FRAME_SAMPLES
            window[: self._held] = window[FRAME_SAMPLES : FRAME_SAMPLES + self._held]
            self._windows += 1
            if self._windows == 10:
                self._levels.append((self._sum + 640) // 1280 - 64)
                self._sum = self._windows = 0
                if len(self._levels) == _FLOW_LEVELS:
                    self._send()

    def restart(self, position: int) -> None:
        self._send()
        self._held = self._sum = self._windows = 0
        self._start = position

    def _send(self) -> None:
        if self._levels:
            self._emit(events.FLOW, self._start, _FLOW_SAMPLES, *self._levels)
            self._start += _FLOW_SAMPLES * len(self._levels)
            self._levels.clear()


def tick_levels(frames: "array[int]") -> "list[int]":
    """Each band's level in half decibels, then their mean, from eight frames of each band.

    Only the quieter frames count, which leaves out heartbeats and clicks.
    """
    levels = []
    for band in range(BANDS):
        quiet = sum(sorted(frames[8 * band : 8 * band + 8])[1:5]) >> 2
        levels.append(min(int(17.37 * log(quiet / 128 + 1)), 255))
    return levels + [(sum(levels) + 3) // BANDS]


class Detector:
    def __init__(self, stream: "Stream", emit: "Emit") -> None:
        self._emit = emit
        self._framing = Framing(stream)
        self._flow = Flow(emit)
        self._frames = array("i", [0] * (8 * BANDS))
        self._history = bytearray(MEAN + TICKS)
        self._times = array("H", bytes(2 * TICKS))  # the low bits of each level's tick
        self._frame = self._count = self._fresh = self._now = self._stirring = 0
        self._mark = -1  # the tick at which the last breath ended
        self._period = 0.0
        self._still: tuple[int, int, int] | None = None  # since when, and between which levels
        self._pauses: list[tuple[int, int]] = []

    def feed(self, samples: "array[int]", count: int) -> None:
        self._flow.feed(samples, count)
        for frame in range(self._framing.feed(samples, count)):
            for band in range(BANDS):
                value = self._framing.frames[frame * FRAME_VALUES + band]
                self._frames[8 * band + self._frame % 8] = value
            self._frame += 1
            if not self._frame % 8:
                self._now = self._frame // 8 - 1
                self._tick(tick_levels(self._frames))

    def skip(self, count: int) -> None:
        self._framing.skip(count)
        self._flow.restart(self._framing.position)
        self._frame = self._framing.position // FRAME_SAMPLES
        if self._frame // 8 - self._now > 5:
            self._still = None  # nobody knows how long that pause was
        if self._count and self._frame // 8 - self._tick_at(self._count - 1) > _LONGEST_PAUSE_TICKS:
            self._conclude()

    def finish(self) -> None:
        self._flow.restart(0)
        self._conclude()

    def _tick_at(self, index: int) -> int:
        return self._now - ((self._now - self._times[index]) & 0xFFFF)

    def _tick(self, levels: "list[int]") -> None:
        if self._still:
            since, low, high = self._still
            self._stirring = 0 if low <= levels[BANDS] <= high else self._stirring + 1
            if self._now - since > _LONGEST_PAUSE_TICKS:
                self._conclude()
            elif self._stirring < 3:
                return
            else:
                self._pauses = self._pauses[-7:] + [(since, self._now - 2 - since)]
            self._still = None
        for band in range(BANDS + 1):
            self._history[band * TICKS + self._count] = levels[band]
        self._times[self._count] = self._now & 0xFFFF
        self._count += 1
        self._fresh += 1
        self._look_for_pause()
        if self._count == TICKS:
            self._measure()
            self._mark_breaths(TICKS - _PAUSE_TICKS)
            half = self._count = TICKS // 2
            for start in range(0, MEAN + TICKS, TICKS):
                self._history[start : start + half] = self._history[start + half : start + TICKS]
            self._times[:half] = self._times[half:]

    def _look_for_pause(self) -> None:
        """The last ten seconds are still if they are flat or hushed, beside the ones before."""
        first = self._count - _PAUSE_TICKS
        if first < _PAUSE_TICKS or self._tick_at(first) != self._now - _PAUSE_TICKS + 1:
            return
        lows, swings = [], []
        for start in range(MEAN + first, MEAN - 1, -_PAUSE_TICKS):
            ranked = sorted(self._history[start : start + _PAUSE_TICKS])
            lows.append(ranked[1])
            swings.append(ranked[-2] - ranked[1])
        low, high = lows[0], lows[0] + swings[0]
        swing = sorted(swings[1:])[len(swings) // 2 - 1]
        hush = sorted(lows[1:])[len(lows) // 2 - 1] + min(swing // 5, 6)
        if high < hush or (high - low <= 4 and 3 * (high - low) < swing):
            self._still = (self._tick_at(first), 0 if high < hush else low - 3, max(high + 2, hush))
            self._count, self._stirring = first, 0

    def _measure(self) -> None:
        times = self._times
        ends = [k for k in range(1, self._count) if (times[k] - times[k - 1]) & 0xFFFF > 3]
        self._period = period_ticks(self._history, ends + [self._count])
        self._fresh = 0
        start = self._tick_at(0)
        length = (self._tick_at(self._count - 1) + 1 - start) * _TICK_SAMPLES
        rate = round(3000 / self._period) if self._period else 0
        self._emit(events.BREATH_RATE, start * _TICK_SAMPLES, length, rate)

    def _mark_breaths(self, stop: int) -> None:
        """Send the breaths that end before index `stop`, and the pauses among them."""
        period, pauses, self._pauses = self._period, self._pauses, []
        if not period:
            return
        for since, length in pauses:
            self._emit(events.PAUSE, since * _TICK_SAMPLES, length * _TICK_SAMPLES)
        level, third = scaled_mean(self._history, self._count), int(period / 3)
        at = third
        while at < stop and self._tick_at(at) < self._mark:
            at += 1
        chained = at < stop and self._tick_at(at) == self._mark
        while True:
            first = at + int(0.8 * period + 0.5) * chained
            last = at + int((1.2 if chained else 1) * period + 0.5)
            if last + third > stop:
                return
            _, best = max(
                (sum(level[k + 4 : k + 4 + third]) - sum(level[k + 4 - third : k + 4]), k)
                for k in range(first, last + 1)
            )
            tick = self._tick_at(best)
            if chained and tick - self._mark <= best - at + 2:
                self._emit(
                    events.BREATH, self._mark * _TICK_SAMPLES, (tick - self._mark) * _TICK_SAMPLES
                )
            at, self._mark, chained = best, tick, True

    def _conclude(self) -> None:
        if self._count >= _FEWEST_TICKS:
            if self._fresh >= _FEWEST_TICKS:
                self._measure()
            self._mark_breaths(self._count)
        self._count = self._fresh = 0
        self._pauses = []
