"""Snoring from a file, and the night's report with breathing and heart rate beside it."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from precord._analysis.snore import check_settings, find_snoring, from_events
from precord._errors import InputError
from precord._files import refuse_overwriting, replacing
from precord._formats import channels, open_signal
from precord._jobs import Outcome, Source, board_sound
from precord._report.night import Night, plain_text, snoring_rows
from precord._signal import Progress, Signal, no_progress
from precord._text import duration
from precord_shared import events, streams

if TYPE_CHECKING:
    from precord._analysis.beats import Beats
    from precord._analysis.breath import Breathing
    from precord._report import Section


def run(
    source: Source,
    *,
    progress: Progress = no_progress,
    method: str = "default",
    clipping: str | None = None,
    on_device: bool = False,
    start: datetime | time | None = None,
    text: Path | None = None,
) -> Outcome:
    """`start` overrides the file's own; `text` is where to write the report as plain text."""
    check_settings(method, clipping)
    if text:
        refuse_overwriting(source.path, text)
        if text.is_dir():
            raise InputError(f"--text {text} is a folder; give a file name such as night.txt")
    signal, told = None, board_sound.stored(source, (events.SNORE, events.SNORE_SEGMENT))
    if told or on_device:
        board_sound.refuse_other_method(method)
    if told is None:
        with open_signal(source, "sound") as signal:
            length_s = signal.duration_s
            if on_device:
                told = board_sound.played(signal, "snore", progress)
            else:
                found = find_snoring(signal, method, clipping, progress)
    if told:
        length_s = told.duration_s
        found = from_events(told.sent, told.missing_s, length_s, told.warnings)

    title, finder = f"Snoring in {source.path.name}", board_sound.finder(told, method)
    clock = _clock(source, signal, start)
    dated = clock(0) if clock and not isinstance(start, time) else None

    @cache
    def night() -> Night:
        breathing, beats = _breathing(source, on_device), _beats(source)
        return Night(found, length_s, finder, clock, dated is not None, breathing, beats)

    def draw() -> "list[Section]":
        from precord._report.snore import sections

        return sections(night())

    data: dict[str, Any] = {
        "snores": found.snores,
        "segments": found.segments,
        "episodes_s": found.episodes_s,
        "snore_count": len(found.snores),
        "snores_per_hour": found.snores_per_hour,
        "snoring_percent": found.snoring_percent,
        "period_s": found.period_s,
        "missing_s": found.missing_s,
        "duration_s": length_s,
    }
    rows = [("Length", duration(length_s)), *snoring_rows(found), ("Found by", finder)]
    if dated:
        data["start"] = dated
    if told and told.runtime:
        data["runtime"] = told.runtime
    if text:
        with replacing(text) as scratch:
            scratch.write_text(plain_text(title, night()), "utf-8", errors="replace")
        data["text"] = text
        rows.append(("Text report", str(text)))
    return Outcome(title, data, rows, found.warnings, draw)


def _clock(
    source: Source, signal: Signal | None, start: datetime | time | None
) -> Callable[[float], datetime] | None:
    """From seconds into the result to the local wall time."""
    recording = board_sound.recording_of(source)
    if start is None and recording and (began := recording.start):
        return lambda time_s: recording.clock_time(source.from_s + time_s) or began
    if isinstance(start, time):
        start = datetime.combine(date(2000, 1, 1), start)
    first = start + timedelta(seconds=source.from_s) if start else signal.start if signal else None
    return (lambda time_s: first + timedelta(seconds=time_s)) if first else None


def _breathing(source: Source, on_device: bool) -> "Breathing | None":
    from precord._jobs import breath

    try:
        return breath.find(source, on_device=on_device)[0]
    except InputError:  # a slow snore channel, or a board that did not follow breathing
        return None


def _beats(source: Source) -> "Beats | None":
    from precord._jobs import beats

    recording = board_sound.recording_of(source)
    if recording and any(event.kind == events.BEAT for event in recording.events(streams.ECG)):
        return beats.from_recording(recording, streams.ECG, source.from_s, source.to_s)
    try:
        if not any(channel.kind == "ecg" for channel in channels(source.path)):
            return None
        with open_signal(replace(source, channel=None), "ecg") as ecg:
            return beats.find(ecg)[0]
    except InputError:  # an ECG too slow to read does not cost the night its report
        return None
