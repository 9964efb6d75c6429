"""An ESP32's serial loader and esptool's stub, after Espressif's description of the protocol."""

import hashlib
import struct
import zlib
from functools import reduce
from operator import xor

END = b"\xc0"
SYNC = b"\xc0\x00\x08\x24\x00"
FLASH_BEGIN, MEM_BEGIN, MEM_END, MEM_DATA, SYNCHRONISE, WRITE_REG, READ_REG = 2, 5, 6, 7, 8, 9, 10
DEFL_BEGIN, DEFL_DATA, DEFL_END, FLASH_MD5, SECURITY_INFO = 0x10, 0x11, 0x12, 0x13, 0x14
ERASE_FLASH, READ_FLASH = 0xD0, 0xD2
HARMLESS = (FLASH_BEGIN, 0x04, MEM_BEGIN, MEM_DATA, 0x0B, 0x0D, 0x0F, DEFL_END)
# chip ID, the flash controller's base, its command and data registers, and the UART's divider
CHIPS = {
    "esp32": (0, 0x3FF42000, 0x24, 0x80, 0x3FF40014),
    "esp32s3": (9, 0x60002000, 0x20, 0x58, 0x60000014),
    "esp32c3": (5, 0x60002000, 0x20, 0x58, 0x60000014),
}


class RomLoader:
    def __init__(self, chip, flash, send):
        self._id, self._spi, self._spi_command, self._spi_data, divider = CHIPS[chip]
        self._flash, self._send = flash, send
        self._registers = {0x40001000: 0x00F01D83, divider: 40_000_000 // 115200}
        # The ESP32's crystal is measured against its slow clock.
        self._registers |= {0x3FF5F06C: 12800 << 7, 0x3FF5A010: 128}
        self._pending = b""
        self._stub = False
        self._digest = None

    def ignores(self, data):
        """Whether this is neither the start of a frame nor the rest of one."""
        return not self._pending and not data.startswith(END)

    def feed(self, data):
        *frames, self._pending = (self._pending + data).split(END)
        for frame in frames:
            packet = frame.replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")
            if len(packet) == 4 and self._digest:  # the host has all that it asked to read
                self._frame(self._digest)
                self._digest = None
            elif len(packet) >= 8 and packet[0] == 0:
                self._command(packet[1], struct.unpack_from("<I", packet, 4)[0], packet[8:])

    def _frame(self, packet):
        self._send(END + packet.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END)

    def _reply(self, command, value=0, data=b"", error=0):
        data += bytes([bool(error), error]) + (b"" if self._stub else b"\0\0")
        self._frame(struct.pack("<BBHI", 1, command, len(data), value) + data)

    def _write_register(self, address, value):
        self._registers[address] = value
        if address == self._spi:  # runs a flash command, and clears its own start bit
            identity = 0x40EF | (len(self._flash).bit_length() - 1) << 16
            asked = self._registers.get(self._spi + self._spi_command, 0) & 0xFF
            self._registers[self._spi + self._spi_data] = identity if asked == 0x9F else 0
            self._registers[address] = 0

    def _command(self, command, checksum, data):
        words = struct.unpack_from(f"<{min(len(data) // 4, 4)}I", data)
        if command in (MEM_DATA, DEFL_DATA) and reduce(xor, data[16:], 0xEF) != checksum:
            self._reply(command, error=7)
        elif command == SYNCHRONISE:
            self._stub = False  # on a real board, RTS has just reset the chip
            for _ in range(8):
                self._reply(command, 0x20120707)
        elif command == READ_REG:
            self._reply(command, self._registers.get(words[0], 0))
        elif command == WRITE_REG:
            self._write_register(*words[:2])
            self._reply(command)
        elif command == SECURITY_INFO and self._id:
            self._reply(command, data=struct.pack("<12xII", self._id, 0))
        elif command == MEM_END:
            self._reply(command)
            self._stub = True
            self._frame(b"OHAI")
        elif command in HARMLESS:
            self._reply(command)
        else:
            self._flash_command(command, words, data[16:])

    def _flash_command(self, command, words, data):
        flash = self._flash
        if command == ERASE_FLASH:
            flash[:] = b"\xff" * len(flash)
            self._reply(command)
        elif command == DEFL_BEGIN:
            self._at, self._inflater = words[3], zlib.decompressobj()
            self._reply(command)
        elif command == DEFL_DATA:
            plain = self._inflater.decompress(data)
            flash[self._at : self._at + len(plain)] = plain
            self._at += len(plain)
            self._reply(command)
        elif command == FLASH_MD5:
            self._reply(command, data=hashlib.md5(flash[words[0] :][: words[1]]).digest())
        elif command == READ_FLASH:
            self._reply(command)
            block = bytes(flash[words[0] :][: words[1]])
            self._frame(block)
            self._digest = hashlib.md5(block).digest()
        else:
            self._reply(command, error=5)
