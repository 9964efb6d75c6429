"""Finds the strokes of a 100 Hz optical pulse: the peaks and troughs of its smoothed slope.

The slope is a difference over 8 samples of sums of 6 and of 5, less its own mean over 128.

state: 0 the rings' index, 1 zero until the first sample, 2 that sample, 3 the gentlest slope that
counts, 4 how many more strokes may be written, 5 to 7 running sums; then rings of samples (8 to
15), sums of 6 (16 to 23), sums of 5 (24 to 31), slopes (32 to 159), level slopes (160 to 223).
source: int16 samples. target: int32 strokes as in precord_shared.pulse, except that the position
is the index of the sample that completed the stroke. Returns the number of values written.
"""

from precord_shared.compat import micropython, ptr16, ptr32


@micropython.viper
def run(state: object, source: object, target: object, count: int) -> int:
    s = ptr32(state)
    samples = ptr16(source)
    strokes = ptr32(target)
    if count > 0 and s[1] == 0:
        s[1] = 1
        s[2] = (samples[0] & 0xFFFF) ^ 0x8000
    n = s[0]
    written = 0
    for i in range(count):
        x = ((samples[i] & 0xFFFF) ^ 0x8000) - s[2]
        six = (((s[5] + x - s[8 + ((n - 6) & 7)]) & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        five = (((s[6] + six - s[16 + ((n - 5) & 7)]) & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        slope = (((five - s[24 + (n & 7)]) & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        trend = (((s[7] + slope - s[32 + n]) & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        s[5] = six
        s[6] = five
        s[7] = trend
        s[8 + (n & 7)] = x
        s[16 + (n & 7)] = six
        s[24 + (n & 7)] = five
        s[32 + n] = slope
        level = ((s[32 + (n ^ 64)] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        # The offset keeps this ring positive, so that its values compare as they are.
        s[160 + (n & 63)] = level - (trend >> 7) + 0x1000000
        at = n - 32
        n = (n + 1) & 127
        peak = s[160 + (at & 63)]
        before = s[160 + ((at - 1) & 63)]
        after = s[160 + ((at + 1) & 63)]
        earlier = s[160 + ((at - 6) & 63)]
        later = s[160 + ((at + 6) & 63)]
        if peak > before:
            if after > peak or peak <= 0x1000000 + s[3] or peak <= earlier or peak <= later:
                continue
        elif after <= peak or peak >= 0x1000000 - s[3] or peak >= earlier or peak >= later:
            continue
        if s[4] > 0:
            s[4] = s[4] - 1
            strokes[written] = i
            strokes[written + 1] = before - 0x1000000
            strokes[written + 2] = after - 0x1000000
            for k in range(12):
                strokes[written + 3 + k] = s[160 + ((at + 4 * k - 12) & 63)] - 0x1000000
            written += 15
    s[0] = n
    return written
