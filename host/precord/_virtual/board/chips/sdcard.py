"""An SD card as the port's `machine.SDCard` shows it: 512-byte sectors under MicroPython's FAT.

`world.config["sd"]` is {"path": its image, "bytes": its size}; without that the slot is empty. A
new image comes formatted, as cards do. The fault "sd" pulls the card out.
"""

import errno

import vfs
import world

_SECTOR_BYTES = 512
_READ_US, _WRITE_US = 1200, 2000  # a sector at 4 MHz; for a write, the card's busy time too
_INIT, _SECTOR_COUNT, _SECTOR_SIZE = 1, 4, 5


class Slot:
    def __init__(self) -> None:
        self._card = world.config.get("sd")
        self._file = None
        self._timed = False
        if self._card:
            try:
                self._file = open(self._card["path"], "r+b")  # noqa: SIM115
            except OSError:
                self._file = open(self._card["path"], "w+b")  # noqa: SIM115
                self.writeblocks(self._card["bytes"] // _SECTOR_BYTES - 1, bytes(_SECTOR_BYTES))
                vfs.VfsFat.mkfs(self)
        self._timed = True

    def _present(self) -> bool:
        return self._file is not None and not (self._timed and world.failing("sd"))

    def _seek(self, sector: int, size: int, sector_us: int) -> bool:
        if not self._present():
            return False
        if self._timed:
            world.stall(size // _SECTOR_BYTES * sector_us)
        self._file.seek(sector * _SECTOR_BYTES)
        return True

    def readblocks(self, sector: int, target: bytearray) -> int:
        if not self._seek(sector, len(target), _READ_US):
            return -errno.EIO
        self._file.readinto(target)
        return 0

    def writeblocks(self, sector: int, data: bytes) -> int:
        if not self._seek(sector, len(data), _WRITE_US):
            return -errno.EIO
        self._file.write(data)
        return 0

    def ioctl(self, operation: int, argument: int) -> int:
        if not self._present():
            return -1 if operation in (_INIT, _SECTOR_COUNT, _SECTOR_SIZE) else 0
        sizes = {_SECTOR_COUNT: self._card["bytes"] // _SECTOR_BYTES, _SECTOR_SIZE: _SECTOR_BYTES}
        return sizes.get(operation, 0)

    def deinit(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
