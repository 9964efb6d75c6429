"""Detectors stream: blocks in, events out, bounded state, the same events at any block size.

Each module here has a class `Detector(stream, emit)`. It calls `emit(kind, position, *values)`
with integers; a position counts the stream's samples from the start of the capture, lost ones
too. Detectors know nothing of hardware or links.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Protocol

    class Emit(Protocol):
        def __call__(self, kind: int, position: int, *values: int) -> None: ...

    class Streaming(Protocol):
        def feed(self, samples: "array[int]", count: int) -> None:
            """Take `count` samples of each channel, at most MAX_BLOCK. Leave them unchanged."""

        def skip(self, count: int) -> None:
            """Pass over samples that were lost or taken with a lead off."""

        def finish(self) -> None:
            """Emit what is still pending: the capture is over."""


MAX_BLOCK = 256
