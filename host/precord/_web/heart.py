"""A session's beats and HRV, with the person's edits applied."""

from typing import Any

from precord._analysis.beats import Beats, assemble
from precord._errors import InputError
from precord._jobs import Outcome, hrv
from precord._library import Library, Session, edits
from precord._signal import Signal
from precord._web.overview import Overview, edited_beats


def checked_stretch(overview: Overview, from_s: float, to_s: float | None) -> tuple[float, float]:
    end_s = overview.duration_s if to_s is None else min(to_s, overview.duration_s)
    if not 0 <= from_s < end_s:
        raise InputError("that stretch is empty or outside the session; choose another")
    return from_s, end_s


def beats_of(library: Library, session: Session, overview: Overview) -> Beats:
    return edited_beats(overview, edits.listed(library, session.id))


def part(beats: Beats, from_s: float, to_s: float) -> Beats:
    """The beats of a stretch, with times from its start."""
    unusable_s = [(start - from_s, end - from_s) for start, end in beats.unusable_s]
    return assemble(beats.beats_s - from_s, unusable_s, to_s - from_s, [])


def variability(
    library: Library,
    session: Session,
    overview: Overview,
    stretch_s: tuple[float, float],
    samples: Signal | None = None,
    **settings: Any,
) -> Outcome:
    """The published method finds beats with its own detector, so edits do not apply to it."""
    if "hrv" not in overview.analyses:
        raise InputError("this session holds no heartbeats, so it has no HRV")
    if overview.beat_signal and settings.get("method", "default") == "default":
        beats = part(beats_of(library, session, overview), *stretch_s)
        return hrv.from_beats(beats, samples, "", kind=overview.beat_signal, **settings)
    signal = overview.beat_signal or session.signal or "auto"
    return hrv.run(session.source(*stretch_s), signal=signal, **settings)
