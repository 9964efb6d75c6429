"""Frames over the console: a UART behind a USB bridge, or the chip's own USB."""

import select
import sys
from time import ticks_diff, ticks_us

import micropython
from machine import UART

from precord_fw.links import Link
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

CONSOLE_BAUD = const(115200)
_NATIVE_BYTES_PER_S = const(60000)  # well under what full-speed USB carries
_FIFO_BYTES = const(120)  # writing more than the UART's FIFO holds would block sampling
_ESCAPES = (b"\r\x03", b"\x03\x03")  # what mpremote sends first, and Ctrl-C twice


class Usb(Link):
    name = "usb"

    def __init__(self, answer: "Callable[[Link, bytes], None]", native: bool) -> None:
        super().__init__(answer)
        self.native = native
        self.bytes_per_s = _NATIVE_BYTES_PER_S if native else CONSOLE_BAUD // 10
        self.next_baud = 0  # takes effect once the queue has drained
        self._opening = b""  # the first two bytes since the line was last quiet
        self._wrote = ticks_us()
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        micropython.kbd_intr(-1)  # frames may hold 0x03

    def pump(self) -> None:
        data = b""
        while len(data) < 256 and self._input.poll(0):
            byte = sys.stdin.buffer.read(1)
            if not byte:
                break
            data += byte
            if len(self._opening) < 2:
                self._opening += byte
                if self._opening in _ESCAPES:  # what follows is for the REPL, so read no further
                    raise KeyboardInterrupt
        if self._receive(data) and self._opening != b"\x03":
            self._opening = b""

        now = ticks_us()
        idle_us = min(ticks_diff(now, self._wrote) & 0x1FFFFFFF, 20000)
        room = min(idle_us * (self.bytes_per_s // 100) // 10000, _FIFO_BYTES)
        if self.queued and room:
            self._wrote = now
            self._consume(sys.stdout.buffer.write(self._peek(room)) or 0)
        elif self.next_baud and idle_us == 20000:
            self._set_baud(self.next_baud)

    def hurried(self) -> bool:
        return self.queued > 0

    def _set_baud(self, baud: int) -> None:
        self.next_baud = 0
        if not self.native and baud != self.bytes_per_s * 10:
            UART(0, baudrate=baud)
            self.bytes_per_s = baud // 10

    def release(self) -> None:
        self._set_baud(CONSOLE_BAUD)
        micropython.kbd_intr(3)
