"""Finds runs of snore-like sounds at a breathing pace, on the board and on the host alike.

The pitch check keeps, for each recent sound and each candidate period, the evidence (a log
likelihood ratio against chance) of the best run that ends there. Its vectors come from the `np`
that the caller gives: NumPy, ulab or the stand-in. Times are in frames of `bands`.
"""

from array import array
from math import exp, log

from precord_shared import events
from precord_shared.bands import FRAME_SAMPLES
from precord_shared.compat import const
from precord_shared.snore_weights import WEIGHTS
from precord_shared.sounds import LONGEST, Sounds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

SEGMENT = const(12000)
SHORTEST_SEGMENT = const(400)  # a shorter tail joins the segment before it
LOUD_MARGIN_DB = const(3)
_LATE = const(2400)  # a segment stays open this long for runs that cross its end
_SHORTEST_GAP = const(84)
_LONGEST_GAP = const(360)
_MEMORY = const(680)
_RECENT = const(10)
_UNTOLD = const(10)
_DEEPEST = const(8)
_RULED_OUT = const(-4)  # the score of a sound with no traits
_CHANCE_PER_FRAME = 0.0045  # how often other sounds come, at least
_MISSING_COST = const(3)
_NEW_PACE_COST = const(5)
_LEAST_MEAN_SCORE = -0.7


class _Sound:
    def __init__(self, start: int, length: int, level_db: int, score: float) -> None:
        self.start, self.length, self.level_db, self.score = start, length, level_db, score
        self.before: _Sound | None = None
        self.period = 0
        self.evidence: Any = None


def typical(periods: "Sequence[int]") -> int:
    """The mean of the periods that lie within a quarter of their median."""
    middle = sorted(periods)[(len(periods) - 1) // 2]
    total = count = 0
    for period in periods:
        if abs(period - middle) * 4 <= middle:
            total, count = total + period, count + 1
    return total // count


class Listener:
    """Emits SNORE and SNORE_SEGMENT events for the frames that it is fed."""

    def __init__(
        self,
        np: "Any",
        emit: "Callable[..., None]",
        background: float = 0.0,
        weights: "Sequence[float]" = WEIGHTS,
    ) -> None:
        self._sounds = Sounds(self.hear, background)
        self._np, self._emit, self._weights = np, emit, weights
        self._periods = np.array([96 * 1.055**k for k in range(24)])  # 2.4 to 8.2 s
        self._recent: list[_Sound] = []
        self._best: _Sound | None = None
        self._best_evidence = self._crowd = self._usual_db = 0.0
        self._heard = self._count = self._segment = self._untold = 0
        self._doubtful: tuple[float, list[_Sound]] = (0.0, [])
        self._told = -_MEMORY
        self._periods_ms = (array("H"), array("H"))  # this segment's, the next's

    def feed(self, values: "Sequence[float]", at: int) -> None:
        """Take the frame that starts at `values[at]`."""
        self._sounds.feed(values, at)
        if not self._sounds.frames & 63:
            self._advance(self._sounds.frames - LONGEST)

    def skip_to(self, frame: int) -> None:
        """Pass over lost frames."""
        self._sounds.close()
        self._sounds.frames = frame

    def hear(self, start: int, length: int, level_db: int, traits: "Sequence[float]") -> None:
        """Take one sound."""
        self._advance(start)
        self._crowd = self._crowd * exp((self._heard - start) / 4800) + (1 if traits else 0.25)
        self._heard = start
        self._count += 1
        score = self._weights[0] - 0.25 * max(16 - length, 0)
        for k in range(len(traits)):
            score += self._weights[k + 1] * traits[k]
        sound = _Sound(start, length, level_db, min(max(score, -3), 3) if traits else _RULED_OUT)
        evidence = self._link(sound)
        if len(self._recent) == _RECENT:
            oldest = self._recent.pop()
            oldest.evidence = None
            for _ in range(_DEEPEST):
                oldest = oldest.before or oldest
            oldest.before = None  # so that no chain of sounds grows all night
        self._recent.insert(0, sound)
        if sound.before and evidence > self._best_evidence:
            self._best, self._best_evidence = sound, evidence
            self._untold += 1
            if self._untold == _UNTOLD:
                self._judge()

    def _link(self, sound: _Sound) -> float:
        """The pitch check: join the sound to its best run, and return that run's evidence."""
        np, evidence, best = self._np, self._periods * 0.0, 0.0
        rivals = masked = 0
        for earlier in self._recent:
            longer, louder_db = sound.length - earlier.length, sound.level_db - earlier.level_db
            gap = sound.start - earlier.start + longer / 2
            variance = (0.06 * min(gap, 240)) ** 2 + 25 + 0.09 * longer * longer
            gain = -log(2.5 * variance**0.5 * max(_CHANCE_PER_FRAME, rivals / (gap + 1)))
            gain -= masked + 0.1 * max(abs(louder_db) - 8, 0)
            for breaths in (1, 2):  # one snore may be missing
                if _SHORTEST_GAP < gap / breaths < _LONGEST_GAP:
                    error = self._periods * breaths - gap
                    linked = earlier.evidence + error * error * (-0.5 / variance) + gain
                    evidence, top = np.maximum(evidence, linked), float(np.max(linked))
                    if top > best:
                        best, sound.before, sound.period = top, earlier, int(gap / breaths + 0.5)
                gain -= _MISSING_COST
            if louder_db < 10 and earlier.score > _RULED_OUT:
                rivals += 1
            if louder_db < -8 and gap < 130:  # this may be the exhalation after a snore
                masked = 1
        # Snorers differ, so how a sound is made counts for less than its timing.
        worth = min(max(sound.score, -1), 2) if sound.score > _RULED_OUT else -1.5
        sound.evidence = np.maximum(evidence, best - _NEW_PACE_COST) + worth
        return best + worth

    def _advance(self, now: int) -> None:
        """Settle what can no longer change at frame `now`."""
        if self._best and now - self._best.start > _MEMORY:
            if self._judge():  # what followed the run has inherited its evidence
                self._recent.clear()
            self._best, self._best_evidence = None, 0.0
        while now >= self._segment + SEGMENT + _LATE:
            self._end_segment(SEGMENT * FRAME_SAMPLES)

    def finish(self, samples: int) -> None:
        """The capture ended after this many samples."""
        self._sounds.close()
        self._judge()
        while samples >= (self._segment + SEGMENT + SHORTEST_SEGMENT) * FRAME_SAMPLES:
            self._end_segment(SEGMENT * FRAME_SAMPLES)
        if samples:
            self._end_segment(samples - self._segment * FRAME_SAMPLES)

    def _judge(self) -> bool:
        """Whether the best run beats chance. If it sounds like snoring too, emit its new part."""
        run: list[_Sound] = []
        sound, self._untold = self._best, 0
        while sound and sound.start > self._told + _SHORTEST_GAP // 2:
            run.insert(0, sound)
            sound = sound.before
        others = max(self._crowd - 0.7 * len(run), 0)
        sure = self._best_evidence > 6 + 3 * log(1 + others / 2)
        kept = [k for k in range(len(run)) if run[k].score > _RULED_OUT]
        fewest = 1 if kept and run[kept[0]].start < self._told + _MEMORY else min(3, len(run))
        snores = run[kept[0] : kept[-1] + 1] if kept and len(kept) >= fewest else []
        if sum([max(one.score, -2) for one in snores]) < _LEAST_MEAN_SCORE * len(snores):
            snores = []
        if sure:
            for one in run:
                one.before = None
            for one in snores:
                self._crowd = others
                self._snore(one)
        elif 0 < len(snores) < 7 and self._best_evidence > self._doubtful[0]:
            self._doubtful = (self._best_evidence, snores)
        return sure

    def _snore(self, sound: _Sound) -> None:
        self._told = sound.start
        self._usual_db += (sound.level_db - self._usual_db) * (0.02 if self._usual_db else 1)
        self._emit(
            events.SNORE,
            sound.start * FRAME_SAMPLES,
            sound.length * FRAME_SAMPLES,
            2 if sound.level_db > self._usual_db + LOUD_MARGIN_DB else 1,
            sound.level_db - 148,  # frames sum 200 samples in quarter counts
        )
        later = sound.start >= self._segment + SEGMENT
        if sound.period and sound.start - sound.period >= self._segment + later * SEGMENT - 20:
            self._periods_ms[later].append(25 * sound.period)

    def _end_segment(self, samples: int) -> None:
        evidence, run = self._doubtful  # even two snores will do, where little else was heard
        if evidence > 2.5 + 3 * log(1 + max(self._count - len(run), 0)):
            for sound in run:
                if sound.start > self._told:
                    self._snore(sound)
        self._doubtful, self._count = (0.0, []), 0
        periods_ms, following = self._periods_ms
        if samples > SEGMENT * FRAME_SAMPLES:
            periods_ms.extend(following)
        period_ms = typical(periods_ms) if periods_ms else 0
        position = self._segment * FRAME_SAMPLES
        self._emit(events.SNORE_SEGMENT, position, samples, int(period_ms > 0), period_ms)
        self._periods_ms = (following, array("H"))
        self._segment += SEGMENT
