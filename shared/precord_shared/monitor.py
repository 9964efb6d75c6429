"""Personal heart-rate ranges and alerts. The board runs this, and the host replays it.

A profile is a dictionary that JSON can hold. It keeps, for each activity level, the count, the sum
and the sum of squares of the readings learned. They are integers, so that a board with
single-precision floats learns exactly what the host does.
"""

from precord_shared.activity import INTENSE, LEVELS, MODERATE, REST, SLEEP
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Profile = dict[str, Any]

VERSION = const(1)
RULE_SETS = ("default", "published")
YOUNGEST, OLDEST = 5, 110
READINGS_NEEDED = const(100)
LONGEST_GAP_S = const(150)  # readings come each minute or two
LOWEST_BPM = const(40)

# The rules, as an ALERT event numbers them.
ABOVE_RANGE = const(1)
BELOW_RANGE = const(2)
TOO_SLOW = const(3)
TOO_FAST = const(4)
RECOVERY_1_MIN = const(5)
RECOVERY_2_MIN = const(6)
NO_LEVEL = const(4)  # an ALERT's level when there is no accelerometer

PATIENCE_S = (600, 360, 240, 600)  # by level
RECOVERY = ((RECOVERY_1_MIN, 60, 12), (RECOVERY_2_MIN, 120, 22))  # rule, seconds, fall in bpm

_SETTLE_S = const(120)
_SEATED_S = const(300)
_MINUTE_S = const(58)  # a table's clock may jitter
_BLINK_S = const(30)  # unusable signal for no longer than this only pauses the monitor

# What the default rules add.
_LEAST_MARGIN_BPM = const(12)
_REARM_S = const(600)
_COOL_DOWN_S = (0, 600, 1800)  # by the level that ended
_EFFORT_BPM = const(60)  # over the resting rate


def new_profile(age: int, rules: str = "default") -> "Profile":
    return {
        "version": VERSION,
        "age": age,
        "rules": rules,
        "resting_bpm": None,
        "readings": {name: [0, 0, 0] for name in LEVELS},
    }


def is_valid(profile: "Any") -> bool:
    """Whether this is a whole profile of this version."""
    try:
        resting_bpm = profile["resting_bpm"]
        numbers = [profile["age"], resting_bpm or 0]
        for name in LEVELS:
            count, total, squares = profile["readings"][name]
            numbers += [count, total, squares]
            if not (
                count <= total <= 300 * count
                and total * total <= count * squares <= 90000 * count * count
            ):
                return False
        return bool(
            all(type(number) is int and number >= 0 for number in numbers)
            and profile["version"] == VERSION
            and profile["rules"] in RULE_SETS
            and YOUNGEST <= profile["age"] <= OLDEST
            and (resting_bpm is None or 0 < resting_bpm <= 300)
        )
    except (KeyError, TypeError, ValueError):
        return False


def max_bpm(profile: "Profile") -> int:
    return int(220 - profile["age"])


def phase(profile: "Profile", level: int) -> int:
    """1 until the resting rate is known, 2 while this level is learned, then 3."""
    if profile["resting_bpm"] is None:
        return 1
    return 2 if profile["readings"][LEVELS[level]][0] < READINGS_NEEDED else 3


def learning_band(profile: "Profile", level: int) -> "tuple[float, float]":
    """The readings that count in phase 2."""
    if level in (REST, SLEEP):
        return (profile["resting_bpm"] if level == REST else LOWEST_BPM), 100
    tenths = 5 if level == MODERATE else 7
    return max_bpm(profile) * tenths / 10, max_bpm(profile) * (tenths + 2) / 10


def normal_range(profile: "Profile", level: int) -> "tuple[int, int] | None":
    """The level's lowest and highest normal rate, once it is in phase 3."""
    if phase(profile, level) < 3:
        return None
    count, total, squares = profile["readings"][LEVELS[level]]
    sd = ((count * squares - total * total) / (count * (count - 1))) ** 0.5
    margin = 1.5 * sd if profile["rules"] == "published" else max(2.5 * sd, _LEAST_MARGIN_BPM)
    low, high = round(total / count - margin), round(total / count + margin)
    if level == REST and profile["rules"] != "published":  # a nap, or an early night
        low = min(low, (normal_range(profile, SLEEP) or (low, high))[0])
    return low, high


class Monitor:
    """Learns into `profile`, and calls `alert(time_s, rule, level, bpm, limit_bpm)`."""

    def __init__(self, profile: "Profile", alert: "Callable[..., None]") -> None:
        self.profile = profile
        self._alert = alert
        self._published = profile["rules"] == "published"
        self._level: "int | None" = None
        self._time_s = self._heard_s = self._learned_s = self._cool_s = -1000
        self._level_since_s = self._active_since_s = 0
        self._raised: "dict[int, int | None]" = {}  # by rule: since when its cause has been gone
        self._lose_track()

    def _lose_track(self) -> None:
        self._effort: "tuple[int, int] | None" = None  # the last active reading's time and rate
        self._recovery = 0  # how many of the recovery rules have had their turn
        self._restart()

    def _restart(self) -> None:
        self._minute: "list[tuple[int, int]]" = []
        self._seated: "tuple[int, int] | None" = None  # since when, and the lowest rate
        self._outside = (0, 0)  # the rule, and since when

    def step(self, time_s: int, level: "int | None", bpm: "int | None") -> None:
        """Take one moment. None stands for an unknown level, or for no trustworthy heart rate."""
        after_gap = time_s - self._time_s > LONGEST_GAP_S
        if after_gap or level is None or (bpm is None and time_s - self._heard_s > _BLINK_S):
            self._lose_track()
        active = level in (MODERATE, INTENSE)
        if after_gap or level != self._level:
            if active and (after_gap or self._level not in (MODERATE, INTENSE)):
                self._active_since_s = time_s
                self._effort = None
            self._level, self._level_since_s = level, time_s
            self._restart()
        self._time_s = time_s
        if level and active and time_s - self._active_since_s >= _SETTLE_S:
            self._cool_s = max(self._cool_s, time_s + _COOL_DOWN_S[level])
        if bpm is None:
            return
        self._heard_s = time_s
        self._check(TOO_FAST, bpm > max_bpm(self.profile), bpm, max_bpm(self.profile))
        if level is None:
            return
        if active:
            self._note_effort(bpm)
        else:
            self._check(TOO_SLOW, bpm < LOWEST_BPM, bpm, LOWEST_BPM)
            self._check_recovery(bpm)
        self._minute = [r for r in self._minute if time_s - r[0] < _MINUTE_S] + [(time_s, bpm)]
        mean = (2 * sum([r[1] for r in self._minute]) // len(self._minute) + 1) // 2
        cooling = not (self._published or active) and time_s <= self._cool_s
        if self.profile["resting_bpm"] is None:
            if level == REST and not cooling:
                self._sit(mean)
        elif time_s - self._level_since_s >= _SETTLE_S and not cooling:
            self._settled(level, mean)

    def _check(self, rule: int, broken: bool, bpm: int, limit_bpm: int) -> None:
        """Alert once, and not again until the cause has gone."""
        if broken:
            if rule not in self._raised:
                level = NO_LEVEL if self._level is None else self._level
                self._alert(self._time_s, rule, level, bpm, limit_bpm)
            self._raised[rule] = None
        elif rule in self._raised:
            since_s = self._raised[rule] = self._raised[rule] or self._time_s
            if self._published or self._time_s - since_s >= _REARM_S:
                del self._raised[rule]

    def _note_effort(self, bpm: int) -> None:
        # After a stroll the rate has nowhere to fall, so the default asks for real effort.
        real = (
            self._time_s - self._active_since_s >= _SETTLE_S
            and bpm >= (self.profile["resting_bpm"] or 70) + _EFFORT_BPM
        )
        self._effort = (self._time_s, bpm) if real or self._published else None
        self._recovery = 0

    def _check_recovery(self, bpm: int) -> None:
        while self._effort and self._recovery < len(RECOVERY):
            rule, due_s, fall_bpm = RECOVERY[self._recovery]
            late_s = self._time_s - self._effort[0] - due_s
            if late_s < _MINUTE_S - 60:
                return
            self._recovery += 1
            if late_s <= _BLINK_S and bpm > self._effort[1] - fall_bpm:
                self._alert(self._time_s, rule, self._level, bpm, self._effort[1] - fall_bpm)

    def _sit(self, bpm: int) -> None:
        since_s, lowest = self._seated or (self._time_s, bpm)
        self._seated = since_s, min(lowest, bpm)
        if self._time_s - since_s >= _SEATED_S:
            # The rest band ends at 100 bpm: a rate from there up could never be learned from.
            if self._seated[1] < 100:
                self.profile["resting_bpm"] = self._seated[1]
            self._seated = None

    def _settled(self, level: int, bpm: int) -> None:
        limits = normal_range(self.profile, level)
        if limits:
            self._check_range(level, bpm, limits)
            if not self._published:  # an episode must not stretch the range that it broke
                bpm = min(max(bpm, limits[0]), limits[1])
        else:
            low, high = learning_band(self.profile, level)
            if not low <= bpm <= high:
                return
        if self._time_s - self._learned_s >= _MINUTE_S:
            self._learned_s = self._time_s
            totals = self.profile["readings"][LEVELS[level]]
            totals[:] = [totals[0] + 1, totals[1] + bpm, totals[2] + bpm * bpm]

    def _check_range(self, level: int, bpm: int, limits: "tuple[int, int]") -> None:
        broken = BELOW_RANGE if bpm < limits[0] else ABOVE_RANGE if bpm > limits[1] else 0
        if broken != self._outside[0]:
            self._outside = broken, self._time_s
        overdue = self._time_s - self._outside[1] >= PATIENCE_S[level]
        for rule, limit_bpm in zip((BELOW_RANGE, ABOVE_RANGE), limits):
            if rule != broken or overdue or rule in self._raised:
                self._check(rule, rule == broken, bpm, limit_bpm)
