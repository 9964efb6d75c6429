"""An ECG file, or a simulator's form, as MIDI and audio."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from precord._analysis import music
from precord._analysis.beats import find_beats
from precord._analysis.music import Music, words
from precord._analysis.sonify.sound import AUDIO_RATE_HZ, MAX_DURATION_S
from precord._errors import InputError
from precord._files import refuse_overwriting, replacing
from precord._jobs import Outcome, Source, playable
from precord._signal import Progress, no_progress
from precord._text import number

if TYPE_CHECKING:
    from precord._report import Section


def check_outputs(out: Path | None, audio: Path | None) -> None:
    if out and out.suffix.lower() not in (".mid", ".midi"):
        raise InputError(f"--out names a MIDI file, such as ecg.mid, not {out}; --audio takes WAV")
    if audio and audio.suffix.lower() != ".wav":
        raise InputError(f"--audio names a WAV file, such as ecg.wav, not {audio}")


def write_files(piece: Music, out: Path | None, audio: Path | None) -> None:
    """Write the MIDI file, the audio, or both."""
    from precord._formats.midi import write_midi

    with ExitStack() as stack:
        if out:
            write_midi(stack.enter_context(replacing(out)), piece.patterns)
        if audio:
            from precord._analysis.music.audio import render
            from precord._formats.writers.wav import write_sound

            blocks = render(piece.patterns, AUDIO_RATE_HZ)
            write_sound(stack.enter_context(replacing(audio)), blocks, AUDIO_RATE_HZ)


def outcome(title: str, piece: Music, out: Path | None, audio: Path | None) -> Outcome:
    data = {
        "file": out,
        "tempo_bpm": piece.tempo_bpm,
        "key": piece.key,
        "line_hz": piece.line_hz,
        "waves": piece.waves,
        "pr_s": piece.pr_s,
        "qrs_s": piece.qrs_s,
        "findings": piece.findings,
        "pattern_count": len(piece.patterns),
    }
    rows = [
        ("Tempo", number(piece.tempo_bpm, "bpm")),
        ("Key", f"{piece.key} major"),
        *((name.upper(), words.measured(piece.waves, name)) for name in piece.waves),
        *(("Heard", f"{words.cause(one, piece.waves)}: {one.effect}") for one in piece.findings),
        *((label, str(path)) for label, path in (("MIDI", out), ("Audio", audio)) if path),
    ]
    return Outcome(title, data | ({"audio": audio} if audio else {}), rows, piece.warnings)


def run(
    source: Source,
    *,
    progress: Progress = no_progress,
    out: Path | None = None,
    audio: Path | None = None,
    gain: float | None = None,
    invert: bool = False,
    form: str | None = None,
) -> Outcome:
    """`gain` is in the file's units per mV, and overrides any scale that the file gives."""
    check_outputs(out, audio)
    refuse_overwriting(source.path, *filter(None, (out, audio)))
    ecg = playable.load(source, form)
    signal, beats_s = ecg.signal, np.zeros(0)
    if audio and signal.duration_s > MAX_DURATION_S:
        raise InputError("audio is made for at most 24 hours of ECG; leave out --audio")
    if ecg.simulator:
        if gain is not None or invert:
            raise InputError("an XML form is taken as written; leave out --gain and --invert")
        piece = music.from_form(ecg.simulator)
        piece.warnings.extend(signal.warnings)
    else:
        gain = playable.units_per_mv(signal.unit) if gain is None else gain
        music.check(signal, gain)
        if invert:
            signal = replace(signal, reader=lambda a, b: -ecg.signal.reader(a, b))
        found = find_beats(signal, progress=lambda done: progress(done / 2))
        piece = music.from_ecg(signal, found, gain, lambda done: progress((1 + done) / 2))
        beats_s = found.beats_s
    write_files(piece, out, audio)

    def draw() -> "list[Section]":
        from precord._report import music as report

        if ecg.simulator:
            return report.sections(piece, report.given_beat(ecg.simulator.form))
        return report.sections(piece, report.measured_beat(piece, signal, beats_s, gain))

    result = outcome(f"Music of {source.path.name}", piece, out, audio)
    result.sections = draw
    return result
