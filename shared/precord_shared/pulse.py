"""Picks heartbeats from the strokes of an optical pulse, on the board and on the host alike.

A stroke is a peak or trough of the signal's smoothed slope at 100 Hz. It is a sequence: its
position, the slope one sample before and one after, then its shape, which is the slope every
SHAPE_STEP samples around it. Lengths are in samples.
"""

from precord_shared import events
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    Stroke = Sequence[float]
    Rise = tuple[int, float, Stroke]  # position, steepness, stroke

RATE_HZ = const(100)
SHAPE_STEP = const(4)
SHAPE_BEFORE = const(3)
SHAPE_POINTS = const(12)
STROKE_SIZE = const(15)
DELAY = const(105)  # a stroke is known this long after its position
PEAK = const(6)  # where a stroke holds its own slope
FLOOR = const(45)  # the slope of a step of one and a half counts; gentler strokes are left out

_NEIGHBOURHOOD = const(220)
_SHORTEST = const(25)  # 240 beats a minute
_LONGEST = const(250)  # 24 beats a minute
_DICROTIC = const(48)  # the latest that the second wave follows the first
_JURY = const(6)  # beats whose likeness decides on the first of them

_FULL_SHARE = 0.62  # of the neighbours' steepness: a beat, whatever its shape
_SMALL_SHARE = 0.25  # a beat if it has the last one's shape
_WEAK_SHARE = 0.13  # a beat if the rhythm says that one is missing
_FAINT_SHARE = 0.06  # a beat if both rhythm and shape say so; the filters' own ripple is this big
_RIVAL_SHARE = 0.8
_LIKENESS_IF_SMALL = 0.8
_LIKENESS_IF_FAINT = 0.55
_LIKENESS_TO_START = 0.86
_LIKENESS_TO_GO_ON = 0.62
_LIKENESS_AT_LEAST = 0.4  # to one neighbour or the other


def _likeness(one: "Stroke", other: "Stroke") -> float:
    """The cosine between two strokes' shapes."""
    both = first = second = 0.0
    for a, b in zip(one[3:], other[3:]):
        a, b = float(a), float(b)  # products of integers this large would be slow on a board
        both += a * b
        first += a * a
        second += b * b
    return float(both / (first * second) ** 0.5) if both else 0.0


class PulseTracker:
    """Strokes in, a second at a time; BEAT, UNUSABLE and USABLE events out, in order.

    `lean` is what is known of the polarity: 1 if pulses point up, -1 if down, 0 if unknown.
    """

    def __init__(self, emit: "Callable[..., None]", lean: float = 0.0) -> None:
        self._emit = emit
        self._lean = lean
        self._sign = -1 if lean < 0 else 1
        self._echo = _FULL_SHARE  # how steep this pulse's second wave is, as a share of its first
        self._usable = True
        self.begin(0)

    def begin(self, position: int) -> None:
        """Start an unbroken run of signal."""
        self._strokes: "list[Stroke]" = []
        self._start = self._judged = self._anchor = position
        self._last_beat: "tuple[int, int] | None" = None
        self._jury: "list[tuple[int, int, float]]" = []  # position, 1/256 samples, likeness
        self._intervals: "list[int]" = []
        self._forget()

    def second(self, strokes: "list[Stroke]", until: int) -> None:
        """Take the next second's strokes: all those before the position `until`."""
        self._strokes += strokes
        self._vote(until)
        self._judge(until - _NEIGHBOURHOOD, until)
        latest = self._jury[-1][0] if self._jury else self._anchor
        if self._judged - latest > _LONGEST:
            self._break()

    def end(self, position: int) -> None:
        """End the run."""
        self._judge(position, position)
        self._release(0)
        if position - self._anchor > _LONGEST:
            self._disown()

    def _forget(self) -> None:
        self._previous: "Rise | None" = None
        self._shape: "Stroke" = ()
        self._spares: "list[Rise]" = []

    def _vote(self, until: int) -> None:
        """Blood arrives faster than it drains, so pulses point the way of the steeper strokes."""
        slopes = [s[PEAK] for s in self._strokes if s[0] >= until - _NEIGHBOURHOOD]
        if slopes and max(slopes) > 0 > min(slopes):
            up, down = max(slopes), -min(slopes)
            self._lean = 0.95 * self._lean + max(-0.15, min(0.15, (up - down) / (up + down)))
        settled = self._previous is not None
        if self._lean * self._sign < (-0.5 if settled else 0):
            self._sign = -self._sign
            if settled:
                self._break()

    def _judge(self, until: int, known: int) -> None:
        sign = self._sign
        rises = [(int(s[0]), s[PEAK] * sign, s) for s in self._strokes if s[PEAK] * sign > 0]
        for rise in rises:
            if self._judged <= rise[0] < until:
                self._weigh(rise, rises, known)
        self._judged = max(self._judged, until)
        self._strokes = [s for s in self._strokes if s[0] >= until - _NEIGHBOURHOOD]

    def _weigh(self, rise: "Rise", rises: "list[Rise]", known: int) -> None:
        position, steepness, stroke = rise
        before = after = leader = echo = rival = 0.0
        for other, slope, _ in rises:
            lag = position - other
            if lag and -_SHORTEST < lag < _SHORTEST:
                if slope > steepness:
                    return
                rival = max(rival, slope)
            elif 0 < lag <= _NEIGHBOURHOOD:
                before = max(before, slope)
                if lag <= _DICROTIC:
                    leader = max(leader, slope)
            elif 0 < -lag <= _NEIGHBOURHOOD:
                after = max(after, slope)
                if -lag <= _DICROTIC:
                    echo = max(echo, slope)
        # The gentler side sets the bar, so that a sudden change of size loses no beats.
        one_sided = not before or min(position - self._start, known - position) < _NEIGHBOURHOOD
        usual = max(before, after) if one_sided else min(before, after)
        if self._previous and position - self._previous[0] < _SHORTEST:
            return
        if steepness >= _FULL_SHARE * max(usual, leader) or (
            steepness >= max(_SMALL_SHARE * usual, min(2 * self._echo, _FULL_SHARE) * leader)
            and _likeness(stroke, self._shape) >= _LIKENESS_IF_SMALL
        ):
            self._echo += (min(echo / steepness, _FULL_SHARE) - self._echo) / 8
            interval = position - self._previous[0] if self._previous else 0
            self._fill(position)
            if self._previous and position - self._previous[0] > _LONGEST:
                self._break()
            elif interval:  # weak beats do not set the rhythm, or noise could keep it going
                self._intervals = self._intervals[-6:] + [interval]
            if rival >= _RIVAL_SHARE * steepness:
                self._accept(rise, 0.0)  # a ripple, such as mains hum
            else:  # a shape that the end of the run cuts short is given the benefit of the doubt
                self._accept(rise, _LIKENESS_TO_START if known - position < _DICROTIC else None)
        elif steepness >= _WEAK_SHARE * usual or (
            steepness >= _FAINT_SHARE * usual
            and _likeness(stroke, self._shape) >= _LIKENESS_IF_FAINT
        ):
            self._spares = self._spares[-3:] + [rise]

    def _fill(self, position: int) -> None:
        """Take weak strokes as beats where the rhythm leaves room for them before `position`."""
        while self._previous and self._spares and len(self._intervals) >= 3:
            period = sorted(self._intervals)[len(self._intervals) // 2]
            last = self._previous[0]
            low, high = last + max(0.55 * period, _SHORTEST), position - 0.55 * period
            fitting = [s for s in self._spares if low <= s[0] <= min(high, last + 1.4 * period)]
            if position - last < 1.55 * period or not fitting:
                break
            self._accept(max(fitting, key=lambda spare: spare[1]), None)
        self._spares = []

    def _accept(self, rise: "Rise", likeness: "float | None") -> None:
        position, _, stroke = rise
        if likeness is None:
            likeness = _likeness(stroke, self._shape)
        self._previous, self._shape = rise, stroke
        bend = 2 * stroke[PEAK] - stroke[1] - stroke[2]  # a parabola places the peak
        fine = round(128 * (stroke[2] - stroke[1]) / bend) if bend else 0
        self._jury.append((position + (fine >> 8), fine & 255, likeness))
        self._release(_JURY)

    def _release(self, keep: int) -> None:
        """Rule on the waiting beats: pulses resemble one another, and noise does not."""
        while len(self._jury) > keep:
            position, fine, own = self._jury.pop(0)
            links = [beat[2] for beat in self._jury]
            mean = sum(links) / len(links) if links else 0.0
            if self._last_beat:
                good = max(own, links[0] if links else 0) >= _LIKENESS_AT_LEAST and (
                    mean >= _LIKENESS_TO_GO_ON or own >= _LIKENESS_TO_START
                )
            else:
                good = len(links) >= 3 and mean >= _LIKENESS_TO_START
                good = good and min(links[:2]) >= _LIKENESS_IF_SMALL
            if good:
                self._beat(position, fine)
            else:
                self._disown()

    def _beat(self, position: int, fine: int) -> None:
        if not self._last_beat and position - self._anchor > _LONGEST:
            self._disown()
        if not self._usable:
            self._usable = True
            self._emit(events.USABLE, max(position - 1, self._anchor))
        interval_ms = 0
        if self._last_beat:
            span = (position - self._last_beat[0]) * 256 + fine - self._last_beat[1]
            interval_ms = (span * 1000 // RATE_HZ + 128) >> 8
        self._emit(events.BEAT, position, fine, interval_ms)
        self._last_beat, self._anchor = (position, fine), position + 2

    def _disown(self) -> None:
        self._last_beat = None
        if self._usable:
            self._usable = False
            self._emit(events.UNUSABLE, self._anchor)

    def _break(self) -> None:
        self._release(0)
        self._disown()
        self._forget()
