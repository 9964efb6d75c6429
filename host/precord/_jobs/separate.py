"""Heart and lung sound from a file, as two WAV files; and a dictionary from heart-only files."""

import struct
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from precord._analysis.separate import checked_sound_rate, choose, split
from precord._analysis.separate import dictionary as dictionaries
from precord._analysis.separate.rhythm import Times
from precord._analysis.separate.stream import Stream
from precord._errors import InputError
from precord._files import refuse_overwriting, replacing
from precord._formats import open_signal
from precord._formats.recording import Recording, is_recording
from precord._jobs import Outcome, Source
from precord._signal import Progress, Samples, Signal, no_progress
from precord._text import duration, number
from precord_shared.streams import ECG

if TYPE_CHECKING:
    from precord._report import Section

MAX_SAMPLES = 2**30 - 64  # the sizes in a WAV header have 32 bits
_IEEE_FLOAT = 3


def _r_peaks_s(source: Source) -> Times | None:
    """The beats in a Precord recording's ECG, on the clock of the source's stretch."""
    if not is_recording(source.path):
        return None
    from precord._jobs import beats

    recording = Recording(source.path)
    if recording.has_samples(ECG):
        ecg = recording.signal(ECG).stretch(source.from_s, source.to_s)
        return beats.find(ecg)[0].beats_s if ecg.length else None
    if recording.events(ECG):
        return beats.from_recording(recording, ECG, source.from_s, source.to_s).beats_s
    return None


def _wav_header(length: int, rate_hz: int) -> bytes:
    """For mono 32-bit floats. libsndfile would add the time of day, and runs would differ."""
    return struct.pack(
        "<4sI4s 4sIHHIIHHH 4sII 4sI",
        *(b"RIFF", 50 + 4 * length, b"WAVE"),
        *(b"fmt ", 18, _IEEE_FLOAT, 1, rate_hz, 4 * rate_hz, 4, 32, 0),
        *(b"fact", 4, length),
        *(b"data", 4 * length),
    )


def _within_full_scale(heart: Samples, lung: Samples) -> tuple[Samples, Samples]:
    """Where the sum fits in -1..1 but a part does not, hand its excess to the other part."""
    if not len(heart) or max(np.abs(heart).max(), np.abs(lung).max()) <= 1:
        return heart, lung
    mixed = heart + lung
    if np.abs(mixed).max() > 1 + 1e-6:
        return heart, lung
    heart = np.clip(heart, np.maximum(mixed - 1, -1), np.minimum(mixed + 1, 1))
    return heart, np.clip(mixed - heart, -1, 1)


def _write(
    paths: Sequence[Path], signal: Signal, pieces: Iterable[tuple[Samples, Samples]]
) -> None:
    with ExitStack() as stack:
        scratches = [stack.enter_context(replacing(path)) for path in paths]
        files = [stack.enter_context(scratch.open("wb")) for scratch in scratches]
        for file in files:
            file.write(_wav_header(signal.length, round(signal.rate_hz)))
        for piece in pieces:
            for file, samples in zip(files, _within_full_scale(*piece), strict=True):
                file.write(samples.astype("<f4", copy=False).data)


def run(
    source: Source,
    *,
    out: Path,
    progress: Progress = no_progress,
    method: str = "default",
    dictionary: Path | None = None,
    use_ecg: bool = True,
    tests: Collection[str] | None = None,
    fixed_bases: bool = False,
) -> Outcome:
    """Write NAME-heart.wav and NAME-lung.wav in the folder `out`."""
    chosen = choose(method, dictionary, tests, fixed_bases)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; give a folder for the two WAV files")
    heart, lung = (out / f"{source.path.stem}-{part}.wav" for part in ("heart", "lung"))
    refuse_overwriting(source.path, heart, lung)
    with open_signal(source, "sound") as signal:
        rate_hz = checked_sound_rate(signal.rate_hz)
        if signal.length > MAX_SAMPLES:
            longest = duration(MAX_SAMPLES / rate_hz)
            raise InputError(f"a WAV file holds {longest} at this rate; cut the sound into parts")
        stream = Stream(chosen, rate_hz, _r_peaks_s(source) if use_ecg else None)
        _write([heart, lung], signal, split(signal, stream, progress))

    found = stream.findings
    warnings = [*signal.warnings, *found.warnings]
    if abs(rate_hz - round(rate_hz)) > 0.01:
        warnings.append(f"WAV takes whole rates, so the files round the true {rate_hz:g} Hz.")
    data = {
        "heart": heart,
        "lung": lung,
        "heart_rate_bpm": found.heart_rate_bpm,
        "rhythm_source": found.rhythm_source,
        "beats_s": np.round(found.beats_s, 3),
        "duration_s": signal.duration_s,
        "method": method,
    }
    rhythm = {"ecg": "the ECG's R peaks", "sound": "the sound", None: "none found"}
    rows = [
        ("Length", duration(signal.duration_s)),
        ("Heart rate", number(found.heart_rate_bpm, "bpm")),
        ("Rhythm", rhythm[found.rhythm_source]),
        ("Method", method),
        ("Heart", str(heart)),
        ("Lung", str(lung)),
    ]

    def draw() -> "list[Section]":
        from precord._report import Section, Table
        from precord._report.separate import sections

        with open_signal(Source(heart), "sound") as one, open_signal(Source(lung), "sound") as two:
            drawn = sections(signal, one, two, np.array(found.beats_s), found.rhythm_source)
        return [Section("Summary", [Table(rows[:-2])]), *drawn]

    return Outcome(f"Heart and lung sound in {source.path.name}", data, rows, warnings, draw)


def learn(sources: Sequence[Source], *, out: Path, progress: Progress = no_progress) -> Outcome:
    """Learn a heart dictionary from heart-only recordings, and write it to `out`."""
    if out.suffix.lower() != ".json":  # or a forgotten name would cost the first recording
        raise InputError(f"a dictionary's name ends in .json, and {out} does not; choose another")
    heard, warnings, length_s = [], [], 0.0
    for source in sources:
        refuse_overwriting(source.path, out)
        with open_signal(source, "sound") as signal:
            checked_sound_rate(signal.rate_hz)
            try:
                heard.append(dictionaries.heard(signal))
            except InputError as error:
                raise InputError(f"{source.path}: {error}") from error
        warnings += signal.warnings
        length_s += min(signal.duration_s, dictionaries.LONGEST_S)
        if signal.duration_s > dictionaries.LONGEST_S:
            warnings.append(f"Only the first {dictionaries.LONGEST_S} s of each file are used.")
        progress(len(heard) / (len(sources) + 1))
    dictionaries.save(dictionaries.learn(heard), out)
    rows = [("Learned from", duration(length_s)), ("Dictionary", str(out))]
    return Outcome("Heart dictionary", {"dictionary": out, "duration_s": length_s}, rows, warnings)
