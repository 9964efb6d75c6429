"""What a capture's frames mean, for a live link and for a file alike."""

import ctypes
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from precord import _native
from precord._signal import Samples
from precord_shared import decode, messages
from precord_shared.streams import NAMES, TIMELINE, Stream

MAX_STREAM_RATE_HZ = 48_000


@dataclass(frozen=True, slots=True)
class Event:
    stream: int
    kind: int
    position: int
    values: tuple[int, ...]
    rate_hz: float

    @property
    def time_s(self) -> float:
        return self.position / self.rate_hz

    @property
    def beat_s(self) -> float:
        """A BEAT's time, between samples."""
        fraction = self.values[0] / 256 if self.values else 0.0
        return self.time_s + fraction / self.rate_hz

    @property
    def label(self) -> str:
        """A MARKER's text."""
        return bytes(value & 0xFF for value in self.values).decode(errors="replace")


def described_streams(begin: dict[str, Any]) -> dict[int, Stream]:
    """The known streams of a BEGIN message, and the timeline. Raises ValueError if malformed."""
    found = {TIMELINE: Stream(TIMELINE, "clock", 1000)}
    try:
        for told in begin["streams"]:
            whole = {
                key: int(told[key])
                for key in ("number", "rate_hz", "channels", "low", "high", "zero")
            }
            stream = Stream(
                sensor=str(told["sensor"]),
                scale=float(told["scale"]),
                unit=str(told["unit"]),
                **whole,
            )
            if not (0 < stream.rate_hz <= MAX_STREAM_RATE_HZ and 0 < stream.channels <= 8):
                raise ValueError("impossible stream")
            if 0 <= stream.number < len(NAMES):
                found[stream.number] = stream
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError("malformed description") from error
    return found


@cache
def _bound(library: ctypes.CDLL) -> Any:
    function = library.precord_unpack
    function.argtypes = [
        ctypes.c_char_p,
        ctypes.c_int32,
        ctypes.c_void_p,
        ctypes.c_int32,
        ctypes.c_int32,
    ]
    return function


def unpack(packed: bytes, count: int, channels: int) -> NDArray[np.int16]:
    """One block's interleaved values. Raises ValueError if it is malformed."""
    if count * channels > messages.MAX_VALUES:
        raise ValueError("too many samples")
    library = _native.library("unpack")
    if library is None:
        return np.frombuffer(decode.samples(packed, count * channels, channels), np.int16)
    values = ctypes.create_string_buffer(2 * count * channels)
    if _bound(library)(packed, len(packed), values, count * channels, channels):
        raise ValueError("not a block of samples")
    return np.frombuffer(values.raw, np.int16)


def physical(values: NDArray[Any], stream: Stream) -> Samples:
    """Interleaved counts as (n,) or (n, channels) in the stream's unit."""
    scaled = (values.astype(np.float32) - np.float32(stream.zero)) * np.float32(stream.scale)
    return scaled if stream.channels == 1 else scaled.reshape(-1, stream.channels)
