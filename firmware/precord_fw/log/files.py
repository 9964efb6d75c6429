"""Logs as files, which a computer can also read straight from the SD card."""

import os

from precord_fw.log import Store
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_SPARE_BYTES = const(32768)  # left for settings and the file system's own needs
_MAX_FILE_BYTES = const(1_000_000_000)  # keeps offsets small integers, and well inside FAT's limit


class FileStore(Store):
    def __init__(self, folder: str, kind: str) -> None:
        self.kind = kind
        self._folder = folder
        self._file: BinaryIO | None = None
        try:
            os.stat(folder)
        except OSError:
            os.mkdir(folder)
        self._serials = {}
        for name in os.listdir(folder):
            try:
                serial, log = int(name[:6]), int(name[7:15], 16)
            except ValueError:
                continue
            if name[15:] == ".precord":
                self._serials[log] = serial
        self._measure()

    def _measure(self) -> None:
        stats = os.statvfs(self._folder)
        self._free = max(min(stats[1] * stats[4] - _SPARE_BYTES, _MAX_FILE_BYTES), 0)

    def _path(self, log: int) -> str:
        return "%s/%06d-%08x.precord" % (self._folder, self._serials[log], log)

    def ids(self) -> "list[int]":
        return sorted(self._serials, key=lambda log: self._serials[log])

    def size(self, log: int) -> int:
        return int(os.stat(self._path(log))[6])

    def read(self, log: int, offset: int, most: int) -> bytes:
        with open(self._path(log), "rb") as file:
            file.seek(offset)
            return bytes(file.read(most))

    def free(self, log: int) -> None:
        os.remove(self._path(log))
        del self._serials[log]
        self._measure()

    def free_bytes(self) -> int:
        return self._free

    def open(self, log: int) -> None:
        self.failed = False
        self._serials.setdefault(log, max(list(self._serials.values()) + [0]) + 1)
        try:
            self._file = open(self._path(log), "ab")  # noqa: SIM115
        except OSError:
            del self._serials[log]
            raise

    def write(self, frame: bytes) -> None:
        try:
            if not self._file or len(frame) > self._free or self._file.write(frame) != len(frame):
                self.failed = True
        except OSError:
            self.failed = True
        self._free = max(self._free - len(frame), 0)

    def flush(self) -> None:
        try:
            if self._file:
                self._file.flush()
        except OSError:
            self.failed = True

    def close(self) -> None:
        file, self._file = self._file, None
        try:
            if file:
                file.close()
            self._measure()
        except OSError:  # the card is gone
            self._free = 0
