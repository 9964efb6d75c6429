"""The parts of the ESP32 port's `machine` that the firmware uses, wired to the chip models."""

import binascii

import world

PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3

inputs: dict = {}  # GPIO number: what a model drives onto it
voltages: dict = {}  # GPIO number: a model's 12-bit ADC reading


def reset() -> None:
    world.reboot(world.RESET, HARD_RESET)


def reset_cause() -> int:
    return world.carried["cause"]


def unique_id() -> bytes:
    return binascii.unhexlify(world.config["unique_id"])


def freq() -> int:
    return 160_000_000


class Pin:
    IN, OUT, PULL_UP = 1, 3, 2

    def __init__(self, number: int, mode: int = -1, pull: int = -1, value: int = 0) -> None:
        self.number = number
        self._level = 1 if pull == Pin.PULL_UP else value

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return inputs[self.number]() if self.number in inputs else self._level
        self._level = level
        return None


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, atten: int = 0) -> None:
        self._read = voltages.get(pin.number, int)

    def read_u16(self) -> int:
        counts = self._read()
        return counts << 4 | counts >> 8


class Timer:
    def __init__(self, number: int) -> None:
        self._running = None

    def init(self, freq: int, callback: object) -> None:
        self.deinit()
        world.begin()
        self._running = world.every(1_000_000 // freq, callback, self)

    def deinit(self) -> None:
        world.cancel(self._running)


class RTC:
    def memory(self, data: "bytes | None" = None) -> "bytes | None":
        if data is None:
            return world.carried["rtc"].encode()
        if len(data) > 2048:
            raise ValueError("buffer too long")
        world.carried["rtc"] = data.decode()
        return None


class WDT:
    def __init__(self, timeout: int) -> None:
        self._timeout_us = timeout * 1000
        self.feed()

    def feed(self) -> None:
        world.watchdog_us = world.now_us + self._timeout_us


class UART:
    """Only the console's rate can be set, and a pseudo-terminal has none."""

    def __init__(self, number: int, baudrate: int) -> None:
        pass
