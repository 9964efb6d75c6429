import runpy
import struct
import zlib
from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from precord._formats.recording_frames import unpack
from precord_shared import decode, frames, messages, pack, plans
from tools.datasets import ROOT

SAMPLES = st.lists(st.integers(-32768, 32767) | st.integers(-20, 20), min_size=3, max_size=256)


def test_a_frame_is_laid_out_as_the_protocol_page_shows():
    frame = frames.encode(messages.REQUEST, 1, b'{"n":1,"do":"hello"}')
    assert frame[:8] == bytes.fromhex("a5c7 01 01 0100 1400")
    assert frame[-4:] == struct.pack("<I", zlib.crc32(frame[:-4]))
    assert frame.hex(" ") in " ".join((ROOT / "docs/protocol.md").read_text().split())


def test_the_parser_skips_boot_text_and_a_torn_frame():
    good = frames.encode(99, 7, b"\x03 new type")
    torn = frames.encode(messages.SAMPLES, 6, bytes(900))[:20]
    parser = frames.Parser()
    assert parser.feed(b"rst:0x1 (POWERON_RESET)\r\n" + torn + good) == []
    assert parser.feed(b"", final=True) == [(99, 7, b"\x03 new type", 25 + 20 + 8)]
    assert parser.skipped == 45


def test_a_frame_of_a_later_version_is_counted_and_not_read():
    body = bytearray(frames.encode(1, 0, b"x")[:-4])
    body[2] += 1
    parser = frames.Parser()
    assert parser.feed(bytes(body) + struct.pack("<I", zlib.crc32(body))) == []
    assert parser.newer == 1


def test_fuzzing_finds_exactly_the_intact_frames_on_both_interpreters(micropython, capsys):
    script = ROOT / "tests/firmware/scripts/fuzz_parser.py"
    runpy.run_path(script)
    on_cpython = capsys.readouterr().out
    assert int(on_cpython.split()[0]) > 800
    assert micropython(script) == on_cpython


@given(SAMPLES, st.sampled_from([1, 3]))
def test_packing_is_lossless_through_both_decoders(values, channels):
    values = values[: len(values) // channels * channels]
    packed = bytearray(pack.MAX_BYTES)
    size = pack.run(array("i", [channels]), array("h", values), packed, len(values))
    block = bytes(packed[:size])
    assert list(decode.samples(block, len(values), channels)) == values
    assert unpack(block, len(values) // channels, channels).tolist() == values


@given(st.binary(max_size=60), st.integers(0, 40))
def test_both_decoders_agree_on_arbitrary_bytes(data, count):
    def outcome(read):
        try:
            return list(read(data, count, 1))
        except ValueError:
            return None

    assert outcome(unpack) == outcome(decode.samples)


@given(
    st.integers(0, 7),
    st.integers(0, 300),
    st.integers(0, 2**40),
    st.lists(st.integers(-(2**31), 2**31)),
)
def test_events_read_back(stream, kind, position, values):
    payload = messages.put(bytearray(), 1234)
    messages.put_event(payload, stream, kind, position, values)
    assert decode.events(bytes(payload)) == (1234, [(stream, kind, position, tuple(values))])


@pytest.mark.parametrize("bad", [{"raw": ["eeg"]}, {"raw": "ecg"}, {"hours": -1}, {"hours": 1.5}])
def test_a_bad_profile_is_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        plans.profile(bad)
