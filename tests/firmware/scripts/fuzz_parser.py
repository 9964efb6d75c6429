"""Damages a stream of frames at random, on either interpreter, and prints what survived."""

from binascii import crc32

from precord_shared import decode, frames

seed = 20240


def below(limit):
    global seed
    seed = (seed * 1103515245 + 12345) % 2**31
    return (seed >> 8) % limit


def noise(size):
    return bytes(frames.SYNC[below(2)] if below(4) == 0 else below(256) for _ in range(size))


digest = survivors = 0
for _ in range(60):
    stream, intact = b"", []
    for sequence in range(20):
        sent = below(256), sequence, noise(below(8) * below(12))
        frame = frames.encode(*sent)
        at = below(len(frame))
        fate = below(8)
        if fate == 0:
            frame = frame[: min(at, len(frame) - 4)]
        elif fate == 1:
            frame = frame[:at] + bytes([frame[at] ^ 1 << below(8)]) + frame[at + 1 :]
        else:
            intact.append(sent)
        stream += noise(below(3) * below(20)) + frame
    parser, found = frames.Parser(), []
    while stream:
        size = 1 + below(200)
        found += parser.feed(stream[:size])
        stream = stream[size:]
    found = [frame[:3] for frame in found + parser.feed(b"", True)]
    assert found == intact
    survivors += len(found)
    for _, _, payload in found:
        for read in (decode.events, lambda data: list(decode.samples(data, 9, 3))):
            try:
                digest = crc32(repr(read(payload)).encode(), digest)
            except ValueError:
                digest ^= 1
print(survivors, digest)
