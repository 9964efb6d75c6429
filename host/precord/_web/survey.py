"""Goes through a session once, with the usual analyses, to make its overview. Runs in a worker."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from precord._analysis.hrv.series import from_list, in_ms
from precord._errors import InputError
from precord._formats import channels, file_format, open_signal
from precord._formats.intervals import read_intervals
from precord._formats.recording import Recording
from precord._jobs import Source, beats
from precord._library import Library, Session
from precord._signal import Kind, Progress, Signal, no_progress
from precord._web import overview, traces
from precord._web.jobs import share
from precord._web.live import STREAM_NAMES, note_of
from precord._web.overview import Overview
from precord_shared import events, streams

_MAX_OTHER_CHANNELS = 8
_KINDS: dict[Kind, int] = {
    "ecg": streams.ECG,
    "ppg": streams.PPG,
    "sound": streams.SOUND,
    "motion": streams.MOTION,
}
_NEED_SAMPLES = {"ecg": "music", "sound": "separate"}


def ensure(library: Library, session: Session, progress: Progress = no_progress) -> Overview:
    if session.recording:
        raise InputError("this session is still being recorded; open it when that has ended")
    if found := overview.load(library, session.id):
        return found
    with overview.making(library, session.id) as made:
        _survey(made, session, progress)
    return ensure(library, session)


def known_signals(source: Source, signal: str | None) -> dict[Kind, Signal]:
    """A file's channels of the kinds that Precord analyses. `signal` says what it holds."""
    listed = channels(source.path)
    kinds = [kind for kind in _KINDS if any(channel.kind == kind for channel in listed)]
    if signal or source.channel or not kinds:
        picked = [c.kind for c in listed if c.name == source.channel and c.kind]
        usual = "sound" if file_format(source.path) == "audio" else "ecg"
        kinds = [kind for kind in _KINDS if kind == (signal or [*picked, usual][0])]
    known: dict[Kind, Signal] = {}
    for kind in kinds:
        try:
            with open_signal(source, kind) as opened:
                known[kind] = opened
        except InputError:
            if kind == kinds[0]:
                raise
    return known


def _other_signals(source: Source, known: Iterable[Signal]) -> list[Signal]:
    shown = {name for signal in known for name in (signal.name, *signal.name.split(", "))}
    listed = [] if file_format(source.path) == "audio" else channels(source.path)
    others: list[Signal] = []
    for index, channel in enumerate(listed):
        if channel.name not in shown and len(others) < _MAX_OTHER_CHANNELS:
            with (
                suppress(InputError),
                open_signal(replace(source, channel=str(index)), "ecg") as one,
            ):
                others.append(one)
    return others


def listed_rates(source: Source, signal: str | None) -> overview.Floats | None:
    """Rows of time and heart rate, if the file is a list of RR intervals."""
    if file_format(source.path) != "text" or signal not in (None, "rr"):
        if signal == "rr":
            raise InputError("RR intervals come in a text file or a spreadsheet; this is neither")
        return None
    found = read_intervals(source.path, source.channel, source.rate_hz, signal == "rr")
    if found is None:
        return None
    series = from_list(in_ms(found.values))
    return np.column_stack([series.times_s, 60_000 / series.rr_ms])


def _survey(made: Overview, session: Session, progress: Progress) -> None:
    others: list[Signal] = []
    if file_format(session.path) == "recording":
        signals, kinds = _from_recording(made, Recording(session.path))
    elif (rates := listed_rates(session.source(), session.signal)) is not None:
        made.rates, made.duration_s, made.analyses = rates, float(rates[-1, 0]), ["hrv"]
        return
    else:
        signals = known_signals(session.source(), session.signal)
        kinds, others = list(signals), _other_signals(session.source(), signals.values())
        made.duration_s = max(signal.duration_s for signal in signals.values())
        made.warnings += [warning for signal in signals.values() for warning in signal.warnings]

    named = [(STREAM_NAMES[_KINDS[kind]], signal) for kind, signal in signals.items()]
    named += [(signal.name, signal) for signal in others]
    finders = [find for kind in kinds for find in _FINDERS[kind]]
    steps = len(named) + len(finders)
    for step, (name, signal) in enumerate(named):
        _add_trace(made, signal, name, share(progress, step, steps))
    for step, find in enumerate(finders, len(named)):
        try:
            find(made, session, share(progress, step, steps))
        except InputError as error:  # such as sound that is too coarse for breathing
            made.warnings.append(f"{str(error).replace(str(session.path), 'The file')}.")
    if "ecg" in signals and made.beat_signal is None:  # a guess that turned out to be no ECG
        made.pyramids[0] = replace(made.pyramids[0], name=signals.pop("ecg").name or "Signal")
    made.analyses.append("export")
    made.analyses += [name for kind, name in _NEED_SAMPLES.items() if kind in signals]
    made.warnings = list(dict.fromkeys(made.warnings))


def _from_recording(made: Overview, recording: Recording) -> tuple[dict[Kind, Signal], list[Kind]]:
    """The raw signals, and every kind that left samples or events."""
    present = {kind: stream for kind, stream in _KINDS.items() if stream in recording.streams}
    made.duration_s = recording.duration_s()
    made.warnings += recording.warnings
    made.warnings += [loss for stream in present.values() for loss in recording.losses(stream)]
    for kind, spans_s in (("gap", recording.gaps_s), ("lead_off", recording.lead_off_s)):
        _add_spans(made, kind, [span for stream in recording.streams for span in spans_s(stream)])
    timeline = recording.events(streams.TIMELINE)
    made.notes = [note_of(e) for e in timeline if e.kind in (events.ALERT, events.MARKER)]
    told = [e for e in timeline if e.kind == events.HEART_RATE and e.values and e.values[0] > 0]
    made.rates = np.array([(e.time_s, e.values[0]) for e in told], float).reshape(-1, 2)
    if not present and any(event.values[1:] for event in told):
        made.analyses.append("hrv")
    signals = {
        kind: recording.signal(stream)
        for kind, stream in present.items()
        if recording.has_samples(stream, whole=False)
    }
    return signals, [k for k, stream in present.items() if k in signals or recording.events(stream)]


def _add_trace(made: Overview, signal: Signal, name: str, progress: Progress) -> None:
    if signal.length:
        file = f"trace{len(made.pyramids)}"
        made.pyramids.append(traces.store(signal, name, made.folder, file, progress))


def _add_spans(made: Overview, kind: str, spans_s: Iterable[Iterable[float]]) -> None:
    if rows := sorted(map(tuple, spans_s)):
        made.spans[kind] = np.array(rows, float)


def _result(made: Overview, name: str, session: Session, progress: Progress) -> dict[str, Any]:
    job = import_module(f"precord._jobs.{name}")
    found: dict[str, Any] = job.run(session.source(), progress=progress).as_json()
    made.analyses.append(name)
    return found


def _find_beats(kind: Kind) -> "Finder":
    def find(made: Overview, session: Session, progress: Progress) -> None:
        if made.beat_signal and len(made.beats_s):  # an ECG's beats are better than a pulse's
            return
        found = beats.run(session.source(), progress=progress, signal=kind).data
        if made.beat_signal and not len(found["beats_s"]):
            return
        made.beat_signal, made.beats_s = kind, found["beats_s"]
        made.spans.pop("unusable", None)
        _add_spans(made, "unusable", found["unusable_s"])
        made.analyses += ["hrv"] * ("hrv" not in made.analyses)

    return find


def _find_breaths(made: Overview, session: Session, progress: Progress) -> None:
    found = _result(made, "breath", session, progress)
    if (flow := found["flow"]) and flow["values"]:
        signal = Signal.of(np.array(flow["values"], float), flow["rate_hz"])
        _add_trace(made, signal, "Flow", no_progress)
    _add_spans(made, "breath", found["cycles_s"])
    _add_spans(made, "pause", found["pauses_s"])


def _find_snores(made: Overview, session: Session, progress: Progress) -> None:
    found = _result(made, "snore", session, progress)
    made.snores_per_hour = found["snores_per_hour"]
    _add_spans(made, "snore", [(snore["start_s"], snore["end_s"]) for snore in found["snores"]])


def _find_activity(made: Overview, session: Session, progress: Progress) -> None:
    segments = _result(made, "activity", session, progress)["segments"]
    for level in {segment["level"] for segment in segments}:
        _add_spans(
            made, level, [(s["start_s"], s["end_s"]) for s in segments if s["level"] == level]
        )


Finder = Callable[[Overview, Session, Progress], None]
_FINDERS: dict[Kind, tuple[Finder, ...]] = {
    "ecg": (_find_beats("ecg"),),
    "ppg": (_find_beats("ppg"),),
    "sound": (_find_breaths, _find_snores),
    "motion": (_find_activity,),
}
