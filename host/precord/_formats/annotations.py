"""The annotations and the subject that a file holds, in the form that the writers take."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from precord._analysis.monitor import alert
from precord._errors import InputError
from precord._formats.recording import Event, Recording
from precord._formats.writers.contents import BEAT, COMMENT, GAP, Annotation, Subject
from precord_shared import events, streams
from precord_shared.activity import LEVELS

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
_EDF_BEAT = re.compile(rf"{BEAT}(?: (.))?")


def _plain_annotation(event: Event) -> Annotation | None:
    """An event that stands alone. Beats and lasting states are handled apart."""
    first, second, third = (*event.values, 0, 0, 0)[:3]
    length_s = max(first / event.rate_hz, 0.0)
    match event.kind:
        case events.MARKER:
            return Annotation(event.time_s, f"Marker: {event.label}" if event.label else "Marker")
        case events.BREATH:
            return Annotation(event.time_s, "Breath", length_s)
        case events.PAUSE:
            return Annotation(event.time_s, "Breathing pause", length_s)
        case events.BREATH_RATE if second:
            return Annotation(event.time_s, f"Breathing rate: {second / 10:g}/min", length_s)
        case events.SNORE:
            return Annotation(event.time_s, f"Snore: intensity {second}", length_s)
        case events.SNORE_SEGMENT if second:
            period = f": period {third / 1000:g} s" if third else ""
            return Annotation(event.time_s, f"Snoring{period}", length_s)
        case events.ACTIVITY if 0 <= first < len(LEVELS):
            return Annotation(event.time_s, f"Activity: {LEVELS[first]}")
        case events.STEPS:
            return Annotation(event.time_s, f"Steps: {first}")
        case events.HEART_RATE:
            return Annotation(event.time_s, f"Heart rate: {first} bpm")
        case events.ALERT:
            return Annotation(event.time_s, f"Alert: {alert(event.time_s, event.values).message}")
    return None


def of_recording(recording: Recording) -> Iterator[Annotation]:
    """All that a board reported except its beats, stream by stream."""
    for stream in recording.streams:
        yield from filter(None, map(_plain_annotation, recording.events(stream)))
        name = streams.NAMES[stream]
        for from_s, to_s in recording.lead_off_s(stream):
            yield Annotation(from_s, f"Lead off: {name}", to_s - from_s)
        if stream != streams.TIMELINE and not recording.has_samples(stream):
            for from_s, to_s in recording.gaps_s(stream):
                yield Annotation(from_s, f"{GAP} in events: {name}", to_s - from_s)


def of_wfdb(header: Path) -> list[Annotation]:
    """The reference annotations, NAME.atr, if the record has them."""
    import wfdb

    path = header.with_suffix(".atr")
    if not path.is_file():
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            found = wfdb.rdann(str(path.absolute().with_suffix("")), "atr")
        times_s = (found.sample / found.fs).tolist()
    except Exception as error:  # wfdb raises whatever its parsing runs into
        raise InputError(f"{path} is damaged; copy it again, or move it away") from error
    labels = []
    for time_s, symbol, note in zip(times_s, found.symbol, found.aux_note, strict=True):
        symbol = symbol if isinstance(symbol, str) else COMMENT
        text = note.rstrip("\0")
        if symbol in BEAT_SYMBOLS:
            text = BEAT if symbol == "N" else f"{BEAT} {symbol}"
        labels.append(Annotation(time_s, text or symbol, symbol=symbol))
    return labels


def of_edf(path: Path) -> tuple[list[Annotation], Subject | None]:
    import edfio

    with path.open("rb") as file:
        read = edfio.read_bdf if file.read(1) == b"\xff" else edfio.read_edf
    try:
        with warnings.catch_warnings(action="ignore"):
            edf = read(path, header_encoding="latin-1")
            found = edf.annotations
    except (ValueError, IndexError) as error:
        raise InputError(f"the annotations of {path} are damaged; export it again") from error
    labels = []
    for one in found:
        beat = _EDF_BEAT.fullmatch(one.text)
        symbol = (beat[1] or "N") if beat else COMMENT
        symbol = symbol if symbol in BEAT_SYMBOLS else COMMENT
        labels.append(Annotation(one.onset, one.text, one.duration or 0.0, symbol))
    words = edf.local_patient_identification.split()
    if len(words) < 4 or words[1] not in ("F", "M", "X"):  # plain EDF has free text here
        return labels, Subject(name=" ".join(words)) if words else None
    born = None
    with suppress(ValueError):
        born = edf.patient.birthdate
    code, sex, _, name = ("" if word == "X" else word.replace("_", " ") for word in words[:4])
    return labels, Subject(code, name, sex, born)
