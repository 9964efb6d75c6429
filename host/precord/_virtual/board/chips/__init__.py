"""Models of the chips around the ESP32. Each module has `attach(wiring, board, playback)`."""

import machine
import world


class Playback:
    """A file of signed 16-bit samples, one column a channel, that repeats at its end."""

    def __init__(self, played: dict) -> None:
        self._file = open(played["path"], "rb")  # noqa: SIM115
        self._length = played["length"]
        self._bytes = bytearray(2)
        self.rate_hz = played["rate_hz"]

    def now(self) -> int:
        index = (world.now_us - world.begin()) * self.rate_hz // 1_000_000
        self._file.seek(index % self._length * 2)
        self._file.readinto(self._bytes)
        return ((self._bytes[0] | self._bytes[1] << 8) ^ 0x8000) - 0x8000


def attach_all() -> None:
    board = world.config["board"]
    machine.inputs[board["button"]] = lambda: int(not world.failing("button"))
    for name, played in world.config["chips"].items():
        chip = __import__("chips." + name, None, None, ("attach",))
        chip.attach(board["sensors"][name], board, Playback(played))
