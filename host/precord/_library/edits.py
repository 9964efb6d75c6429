"""A person's corrections to a session's beats. They lie beside the recording, never in it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from precord._analysis import spans
from precord._analysis.beats import Beats
from precord._errors import InputError
from precord._library.sessions import Library

SAME_BEAT_S = 0.05  # so an edit still finds its beat when a newer detector places it a little off
MAX_EDITS = 10_000


class Edit(NamedTuple):
    """With both times, a move."""

    remove_s: float | None
    add_s: float | None


def listed(library: Library, number: int) -> tuple[Edit, ...]:
    with library.transaction() as db:
        rows = db.execute(
            "SELECT remove_s, add_s FROM beat_edits WHERE session_id = ? ORDER BY id", (number,)
        )
        return tuple(Edit(*row) for row in rows)


def _near(beats: Beats, time_s: float) -> int | None:
    first = int(np.searchsorted(beats.beats_s, time_s - SAME_BEAT_S))
    distances_s = np.abs(beats.beats_s[first : first + 3] - time_s)
    close = len(distances_s) and distances_s.min() <= SAME_BEAT_S
    return first + int(distances_s.argmin()) if close else None


def _unusable(beats: Beats, time_s: float) -> bool:
    return bool(spans.inside(np.array([time_s]), beats.unusable_s)[0])


def applied(beats: Beats, edits: Sequence[Edit]) -> Beats:
    """The beats after the edits, in order. What the detector has since got right is left alone."""
    for remove_s, add_s in edits:
        if remove_s is not None and (index := _near(beats, remove_s)) is not None:
            beats = replace(beats, beats_s=np.delete(beats.beats_s, index))
        if add_s is not None and _near(beats, add_s) is None and not _unusable(beats, add_s):
            at = np.searchsorted(beats.beats_s, add_s)
            beats = replace(beats, beats_s=np.insert(beats.beats_s, at, add_s))
    return beats


def add(library: Library, number: int, edit: Edit, beats: Beats, duration_s: float) -> None:
    """Keep one more edit, if it makes sense for `beats`: the session's, as edited so far."""
    if edit == (None, None):
        raise InputError("an edit needs a beat to remove, a time to add one at, or both")
    if edit.remove_s is not None and _near(beats, edit.remove_s) is None:
        raise InputError(f"there is no beat at {edit.remove_s:.3f} s; pick one that is marked")
    if edit.add_s is not None:
        if not 0 <= edit.add_s <= duration_s:
            raise InputError("that time is outside the session; pick one on the trace")
        if _unusable(beats, edit.add_s):
            raise InputError("the signal is unusable there, so no interval would count the beat")
        if _near(applied(beats, [Edit(edit.remove_s, None)]), edit.add_s) is not None:
            raise InputError("there is a beat there already; move that one instead")
    if len(listed(library, number)) >= MAX_EDITS:
        raise InputError(f"a session holds at most {MAX_EDITS} edits; analyse a cleaner stretch")
    with library.transaction(writing=True) as db:
        db.execute(
            "INSERT INTO beat_edits (session_id, remove_s, add_s) VALUES (?, ?, ?)", (number, *edit)
        )
        db.execute("UPDATE sessions SET summary = NULL WHERE id = ?", (number,))


def undo(library: Library, number: int) -> None:
    """Forget the latest edit."""
    with library.transaction(writing=True) as db:
        latest = "SELECT max(id) FROM beat_edits WHERE session_id = ?"
        if not db.execute(f"DELETE FROM beat_edits WHERE id = ({latest})", (number,)).rowcount:
            raise InputError("this session has no edit to undo")
        db.execute("UPDATE sessions SET summary = NULL WHERE id = ?", (number,))
