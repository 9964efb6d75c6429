"""Takes mains hum and the baseline out of a 250 Hz ECG, and writes it into a ring of 512.

A five-sample sum has nulls at 50 and 100 Hz, and the taps (8, -1, 8) add one at 60 Hz; together
they delay by three samples. The baseline is a running mean with a corner at 1.3 Hz.

Samples are handled with 32768 added, so that no stored value is negative.
state: 0 the first index to read, 1 the ring's write index, 2 and 3 the lowest and highest sample
that is not on a rail, 4 the baseline times 32, 5 to 10 the last six samples.
source: int16 samples. target: the int16 ring, at 75/64 of the input's scale.
Returns how many samples were on a rail.
"""

from precord_shared.compat import micropython, ptr16, ptr32


@micropython.viper
def run(state: object, source: object, target: object, count: int) -> int:
    s = ptr32(state)
    samples = ptr16(source)
    ring = ptr16(target)
    railed = 0
    for i in range(count):
        value = (samples[s[0] + i] & 0xFFFF) ^ 0x8000
        if value < s[2] or value > s[3]:
            railed += 1
        smooth = 8 * (value + s[10]) + 7 * (s[5] + s[9]) + 15 * (s[6] + s[7] + s[8])
        k = 10
        while k > 5:
            s[k] = s[k - 1]
            k -= 1
        s[5] = value
        s[4] = s[4] + smooth - (s[4] >> 5)
        value = (smooth - (s[4] >> 5) + 32) >> 6
        if value > 32767:
            value = 32767
        elif value < -32767:
            value = -32767
        ring[s[1]] = value
        s[1] = (s[1] + 1) & 511
    return railed
