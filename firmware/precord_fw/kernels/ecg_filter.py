"""Takes mains hum and the baseline out of a 250 Hz ECG, and writes it into a ring.

A five-sample sum has nulls at 50 and 100 Hz, and the taps (8, -1, 8) add one at 60 Hz; together
they delay by three samples. The baseline is a running mean with a corner at 1.3 Hz.

state: 0 the ring's write index, 1 the ring's length less one, 2 zero until the first sample,
3 that sample, 4 the baseline times 32, 5 to 10 the last six samples.
source: int16 samples. target: the int16 ring, at 75/64 of the input's scale.
"""

from precord_shared.compat import micropython, ptr16, ptr32


@micropython.viper
def run(state: object, source: object, target: object, count: int) -> int:
    s = ptr32(state)
    samples = ptr16(source)
    ring = ptr16(target)
    at = s[0]
    if count > 0 and s[2] == 0:
        s[2] = 1
        s[3] = ((samples[0] & 0xFFFF) ^ 0x8000) - 0x8000
    first = ((s[3] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    baseline = ((s[4] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    x1 = ((s[5] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    x2 = ((s[6] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    x3 = ((s[7] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    x4 = ((s[8] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    x5 = ((s[9] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    x6 = ((s[10] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    for i in range(count):
        x0 = ((samples[i] & 0xFFFF) ^ 0x8000) - 0x8000 - first
        smooth = 8 * (x0 + x6) + 7 * (x1 + x5) + 15 * (x2 + x3 + x4)
        x6 = x5
        x5 = x4
        x4 = x3
        x3 = x2
        x2 = x1
        x1 = x0
        baseline += smooth - (baseline >> 5)
        value = (smooth - (baseline >> 5) + 32) >> 6
        if value > 32767:
            value = 32767
        elif value < -32767:
            value = -32767
        ring[at] = value
        at = (at + 1) & s[1]
    s[0] = at
    s[4] = baseline
    s[5] = x1
    s[6] = x2
    s[7] = x3
    s[8] = x4
    s[9] = x5
    s[10] = x6
    return count
