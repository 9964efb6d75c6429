"""Heartbeats in a 250 Hz ECG."""

from array import array

from precord_fw import kernels
from precord_shared import events


class Detector:
    def __init__(self, stream, emit):
        self._emit = emit
        self._filter = kernels.load("ecg_filter")
        self._qrs = kernels.load("qrs")
        self._restart(0)

    def _restart(self, position):
        self._ring = array("h", [0] * 512)
        self._filter_state = array("i", [0, 511] + [0] * 9)
        self._qrs_state = array("i", [0, 511, 0])
        self._levels = array("H", [0] * 32)
        self._origin = position
        self._fed = self._frame = 0
        self._last = -1

    def feed(self, samples, count):
        self._filter(self._filter_state, samples, self._ring, count)
        self._fed += count
        levels = self._levels
        while self._fed >= 16 * (self._frame + 1):
            levels[self._frame & 31] = self._qrs(self._qrs_state, self._ring, self._ring, 16)
            self._frame += 1
            frame = self._frame - 6
            level = levels[frame & 31]
            if frame < 2 or level < 8 or 5 * level < 2 * max(levels):
                continue
            if level < max(levels[(frame + i) & 31] for i in range(-3, 4)):
                continue
            at = max(
                range(16 * frame - 20, 16 * frame + 12), key=lambda i: abs(self._ring[i & 511])
            )
            if self._last < 0 or at - self._last > 50:
                interval_ms = 0 if self._last < 0 else 4 * (at - self._last)
                self._emit(events.BEAT, self._origin + at - 3, 0, interval_ms)
                self._last = at

    def skip(self, count):
        self._restart(self._origin + self._fed + count)

    def finish(self):
        pass
