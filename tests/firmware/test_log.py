"""The stores, on a NOR flash whose power can be cut in the middle of any write."""

import itertools
import random

import pytest

from precord_fw.log.files import FileStore
from precord_fw.log.flash import FlashStore
from precord_shared import frames


class PowerCutError(Exception):
    pass


class Flash:
    def __init__(self, blocks=6):
        self.bytes = bytearray(b"\xff" * 4096 * blocks)
        self.writes_left = None
        self.erases = 0

    def _change(self, address, data):
        if self.writes_left == 0:
            data = data[: random.Random(address).randrange(len(data))]
        self.bytes[address : address + len(data)] = data
        if self.writes_left == 0:
            self.writes_left = None
            raise PowerCutError
        self.writes_left = self.writes_left and self.writes_left - 1

    def readblocks(self, block, target, offset):
        assert offset + len(target) <= 4096
        target[:] = self.bytes[block * 4096 + offset :][: len(target)]

    def writeblocks(self, block, data, offset):
        address = block * 4096 + offset
        old = self.bytes[address : address + len(data)]
        self._change(address, bytes(a & b for a, b in zip(old, data, strict=True)))

    def ioctl(self, operation, block):
        if operation == 4:
            return len(self.bytes) // 4096
        self.erases += 1
        return self._change(block * 4096, b"\xff" * 4096)


def payloads(log, count):
    chosen = random.Random(log)
    return [chosen.randbytes(chosen.randrange(400)) + b"\xff" for _ in range(count)]


def write_log(store, log, count, written=None):
    store.open(log)
    for payload in payloads(log, count):
        store.write(frames.encode(18, 0, payload))
        if written is not None and not store.failed:
            written.append(payload)
    store.flush()
    store.close()


def read_log(store, log):
    data = b""
    while len(data) < store.size(log):
        data += store.read(log, len(data), min(1000, store.size(log) - len(data)))
    return [frame[2] for frame in frames.Parser().feed(data, final=True)]


def test_a_power_cut_at_any_write_costs_only_the_frame_being_written():
    for cut in itertools.count():
        flash, written, freed = Flash(), [], False
        store = FlashStore(flash)
        write_log(store, 1, 30)
        write_log(store, 2, 30)
        flash.writes_left = cut
        try:
            store.free(1)
            freed = True
            write_log(store, 3, 60, written)  # it wraps around, onto blocks that need erasing
            break
        except PowerCutError:
            pass
        store = FlashStore(flash)
        assert read_log(store, 2) == payloads(2, 30)
        if 1 in store.ids():
            assert not freed
            assert read_log(store, 1) == payloads(1, 30)
        assert (read_log(store, 3) if 3 in store.ids() else [])[: len(written)] == written
        more = []
        write_log(store, 4, 5, more)
        assert not more or read_log(FlashStore(flash), 4) == more
    assert cut > 60
    assert read_log(FlashStore(flash), 3) == payloads(3, 60)


def test_a_full_store_refuses_more_and_keeps_what_it_has():
    flash, written = Flash(), []
    store = FlashStore(flash)
    write_log(store, 1, 40)
    write_log(store, 2, 200, written)
    assert store.failed
    write_log(store, 3, 5)
    store = FlashStore(flash)
    assert store.ids() == [1, 2]
    assert read_log(store, 1) == payloads(1, 40)
    assert read_log(store, 2)[: len(written)] == written


def test_after_tidying_a_log_is_written_with_no_erase():
    flash = Flash(20)
    store = FlashStore(flash)
    write_log(store, 1, 300)
    store.free(1)
    while store.tidy():
        pass
    before = flash.erases
    write_log(store, 2, 300)
    assert (before > 10, flash.erases) == (True, before)


@pytest.mark.parametrize("kind", ["flash", "files"])
def test_a_log_resumes_after_a_reset_and_is_listed_in_order(kind, tmp_path):
    flash = Flash()

    def boot():
        return FlashStore(flash) if kind == "flash" else FileStore(str(tmp_path), "sd")

    (tmp_path / "holiday.jpg").touch()
    for log in (9, 5, 5):
        write_log(boot(), log, 10)
    store = boot()
    assert store.ids() == [9, 5]
    assert read_log(store, 5) == payloads(5, 10) * 2
    store.free(9)
    assert boot().ids() == [5]
