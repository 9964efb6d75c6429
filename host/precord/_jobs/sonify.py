"""An ECG file as four WAV files."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from precord._analysis.sonify.pitch import Pitch, note_hz, note_name
from precord._analysis.sonify.sound import AUDIO_RATE_HZ, SOUNDS, Sonifier
from precord._files import check_out_folder, refuse_overwriting, replacing
from precord._formats.writers import wav
from precord._jobs import Outcome, Source, playable
from precord._signal import Progress, no_progress
from precord._text import duration

if TYPE_CHECKING:
    from precord._report import Section


def sound_paths(folder: Path, name: str) -> list[Path]:
    """Where the four sounds go, in the order of `SOUNDS`."""
    check_out_folder(folder)
    return [folder / f"{name}-{sound.replace('_', '-')}.wav" for sound in SOUNDS]


def write_sounds(paths: Sequence[Path], sonifier: Sonifier, progress: Progress) -> None:
    with ExitStack() as stack:
        scratches = [stack.enter_context(replacing(path)) for path in paths]
        files = [stack.enter_context(wav.open_wav(one, sonifier.rate_hz)) for one in scratches]
        for blocks in sonifier.blocks(progress):
            for file, block in zip(files, blocks, strict=True):
                file.write(wav.pcm(block))


def carrier_data(pitch: Pitch | None) -> dict[str, object]:
    return {
        "line_hz": pitch and pitch.line_hz,
        "carrier": pitch and note_name(pitch.note),
        "carrier_hz": pitch and round(note_hz(pitch.note), 2),
    }


def run(
    source: Source,
    *,
    out: Path,
    progress: Progress = no_progress,
    form: str | None = None,
    audio_rate_hz: int = AUDIO_RATE_HZ,
) -> Outcome:
    ecg = playable.load(source, form)
    signal, paths = ecg.signal, sound_paths(out, ecg.name)
    refuse_overwriting(source.path, *paths)
    wav.check_size(round(signal.duration_s * audio_rate_hz))
    zero_is_known = playable.units_per_mv(signal.unit) is not None
    sonifier = Sonifier(signal, audio_rate_hz, zero_is_known)
    write_sounds(paths, sonifier, progress)
    warnings, pitch = list(signal.warnings), sonifier.pitch
    if not zero_is_known:
        warnings.append("The signal has no mV scale, so its median stands for 0 mV.")
    data = {"files": paths, "rate_hz": sonifier.rate_hz, "duration_s": signal.duration_s}
    rows = [
        ("Length", duration(signal.duration_s)),
        ("Strongest line", f"{pitch.line_hz:.2f} Hz"),
        ("Carrier", f"{note_name(pitch.note)}, {note_hz(pitch.note):.1f} Hz"),
    ]
    files = [
        (s.replace("_", ", ").capitalize(), str(p)) for s, p in zip(SOUNDS, paths, strict=True)
    ]

    def draw() -> "list[Section]":
        from precord._report.sonify import sections

        return sections(rows, paths)

    title = f"Sound of {source.path.name}"
    return Outcome(title, data | carrier_data(pitch), rows + files, warnings, draw)
