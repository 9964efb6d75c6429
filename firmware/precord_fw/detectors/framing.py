"""Runs the filter bank for a sound detector, and keeps its frames on the sample counter."""

from array import array

from precord_fw import kernels
from precord_shared.bands import BANDS, FRAME_SAMPLES, FRAME_VALUES, RATE_HZ, bank_state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_shared.streams import Stream


class Framing:
    def __init__(self, stream: "Stream") -> None:
        if stream.rate_hz != RATE_HZ or stream.channels != 1:
            raise ValueError("breathing and snoring need mono sound at 8000 Hz")
        self.position = 0
        self.frames = array("i", [0] * (2 * FRAME_VALUES))
        self._state = bank_state()
        self._run = kernels.load("filter_bank")

    def feed(self, samples: "array[int]", count: int) -> int:
        """Return how many frames this block finished; they are in `frames`."""
        self.position += count
        return self._run(self._state, samples, self.frames, count)

    def skip(self, count: int) -> None:
        self.position += count
        self._state[0] = self.position % FRAME_SAMPLES
        for band in range(BANDS):
            self._state[5 * band + 4] = self._state[5 * band + 5] = 0
