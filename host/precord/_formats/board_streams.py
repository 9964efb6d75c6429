"""A Precord recording's streams, offered as channels like those of any other file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from precord._formats.channel import Channel
from precord._formats.recording import Recording
from precord._signal import Kind, Signal
from precord_shared import streams

STREAMS: dict[Kind, int] = {
    "ecg": streams.ECG,
    "sound": streams.SOUND,
    "motion": streams.MOTION,
    "ppg": streams.PPG,
}


class Reader:
    def __init__(self, path: Path) -> None:
        recording = Recording(path)
        self.channels: list[Channel] = []
        self._signals: list[Signal] = []
        for kind, stream in STREAMS.items():
            if recording.has_samples(stream, whole=False):
                signal = recording.signal(stream)
                axes = _axes(signal) if kind == "motion" else {kind: signal}
                self._signals += axes.values()
                self.channels += [Channel(n, signal.unit, signal.rate_hz, kind) for n in axes]

    def read(self, picked: Sequence[int], rate_hz: float | None) -> list[Signal]:
        return [self._signals[index] for index in picked]


def _axes(motion: Signal) -> dict[str, Signal]:
    def axis(column: int, name: str) -> Signal:
        return replace(motion, reader=lambda a, b: motion.reader(a, b)[:, column], name=name)

    return {name: axis(column, name) for column, name in enumerate(("ax", "ay", "az"))}
