"""Tells a file's format by its content, and hands it to that format's reader."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from precord._analysis.checks import MAX_RATE_HZ
from precord._errors import InputError
from precord._formats.channel import Channel, Container, choose
from precord._signal import Kind, Signal
from precord._text import duration
from precord_shared import frames

if TYPE_CHECKING:
    from precord._jobs import Source

Format = Literal["recording", "wfdb", "edf", "audio", "text"]

_BY_SUFFIX: dict[str, Format] = {
    ".precord": "recording",
    ".hea": "wfdb",
    **dict.fromkeys((".edf", ".bdf"), "edf"),
    **dict.fromkeys((".wav", ".flac", ".ogg", ".opus", ".mp3", ".aif", ".aiff"), "audio"),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".log", ".rr", ".ibi", ".hrm", ".xlsx"), "text"),
}
SUFFIXES = tuple(_BY_SUFFIX)
"""What to look for in a folder. A WFDB record counts once, by its header."""

_BY_MAGIC: dict[tuple[bytes, ...], Format] = {
    (b"\xffBIOSEMI",): "edf",
    (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"ID3\2", b"ID3\3", b"ID3\4", b"FORM\0"): "audio",
}
_READERS = {
    "recording": "board_streams",
    "wfdb": "physionet",
    "edf": "edf",
    "audio": "audio",
    "text": "text.signals",
}
_MAX_DURATION_S = 62 * 86_400


def locate(path: Path) -> Path:
    """The file to read: `path`, or the header of the WFDB record that it names."""
    if path.suffix.lower() == ".dat" and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    if not path.is_file() and Path(f"{path}.hea").is_file():
        return Path(f"{path}.hea")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file, or use 'precord batch'")
    if not path.exists():
        raise InputError(f"{path} does not exist; check the name")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file; save the data to a file first")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty; record or copy it again")
    return path


def file_format(path: Path) -> Format:
    """The format of a file that `locate` returned."""
    with path.open("rb") as file:
        head = file.read(256)
    for magic, name in _BY_MAGIC.items():
        if head.startswith(magic):
            return name
    if head.startswith(b"0       ") and head[170:171] == head[178:179] == b".":
        return "edf"
    by_suffix = _BY_SUFFIX.get(path.suffix.lower(), "text")
    if by_suffix == "text" and head.startswith(frames.SYNC):
        from precord._formats.recording import is_recording

        return "recording" if is_recording(path) else "text"
    return by_suffix


def _container(path: Path) -> Container:
    reader = import_module(f"precord._formats.{_READERS[file_format(path)]}")
    container: Container = reader.Reader(path)
    return container


def channels(path: Path) -> list[Channel]:
    """A file's signals, in the order that `--channel` counts them. Time is not one of them."""
    return _container(locate(path)).channels


@contextmanager
def open_signal(source: "Source", kind: Kind) -> Iterator[Signal]:
    """The channel that `source` names, or else the one that suits `kind`.

    The signal stays readable after the block.
    """
    path = locate(source.path)
    signal, notes = _read(path, source, kind)
    if not signal.length:
        raise InputError(f"{path} holds no samples; record or copy it again")
    if not 0 < signal.rate_hz <= MAX_RATE_HZ or signal.duration_s > _MAX_DURATION_S:
        raise InputError(
            f"{path} would last {duration(signal.duration_s)} at {signal.rate_hz:g} Hz, and the "
            f"limits are 62 days and {MAX_RATE_HZ} Hz; check its rate and its times"
        )
    if source.rate_hz and abs(source.rate_hz / signal.rate_hz - 1) > 1e-3:
        notes.append(
            f"The file gives its own rate, {signal.rate_hz:g} Hz, "
            f"which is used instead of {source.rate_hz:g} Hz."
        )
    whole = replace(signal, warnings=[*notes, *signal.warnings])
    part = whole.stretch(source.from_s, source.to_s) if source.from_s or source.to_s else whole
    if not part.length:
        raise InputError(
            f"that stretch holds no samples; choose one within the {duration(whole.duration_s)}"
        )
    yield part


def _read(path: Path, source: "Source", kind: Kind) -> tuple[Signal, list[str]]:
    if source.channel is None and file_format(path) == "recording":
        from precord._formats.board_streams import STREAMS
        from precord._formats.recording import Recording

        return Recording(path).signal(STREAMS[kind]), []
    if source.channel is None and file_format(path) == "audio" and kind == "sound":
        from precord._formats import audio

        sound = audio.Reader(path)
        return sound.mixed(range(len(sound.channels))), []
    container = _container(path)
    picked, notes = choose(container.channels, kind, source.channel, path)
    return _joined(container.read(picked, source.rate_hz), path), notes


def _joined(signals: list[Signal], path: Path) -> Signal:
    """One signal as it is, or three axes side by side."""
    first = signals[0]
    if len(signals) == 1:
        return first
    if len({(one.rate_hz, one.length) for one in signals}) > 1:
        raise InputError(f"those channels of {path} differ in rate; choose others with --channel")
    return replace(
        first,
        reader=lambda start, stop: np.column_stack([one.reader(start, stop) for one in signals]),
        name=", ".join(one.name for one in signals),
    )
