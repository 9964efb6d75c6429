"""Sums up 50 Hz acceleration in ways that do not depend on how the sensor is turned.

Gravity is the mean of the last 128 samples, and the vertical is the acceleration along it. That
is smoothed by sums of 7 and of 5. Its second difference over 6 samples is the bounce, strongest
at a running pace; the one over 11 samples swings once a step.

state: 0 the rings' index, 1 whether the swing is up; totals that the caller clears, of 2 the
magnitude less 1 g, 3 its square, 4 the bounce's square, 5 steps; running sums of 6 to 8 each axis,
9 seven verticals, 10 five of those; 11 unused; then rings of verticals (12 to 19), sums of 7 (20
to 27), sums of 5 (28 to 59) and samples (60 to 443).
source: int16 x, y, z in milli-g; at most 50 between clearings. target: int16 magnitudes.
"""

from precord_shared.compat import micropython, ptr16, ptr32


@micropython.viper
def run(state: object, source: object, target: object, count: int) -> int:
    s = ptr32(state)
    samples = ptr16(source)
    magnitudes = ptr16(target)
    n = s[0]
    for i in range(count):
        square = 0
        gravity_square = 0
        along = 0
        for axis in range(3):
            a = ((samples[3 * i + axis] & 0xFFFF) ^ 0x8000) - 0x8000
            if a > 8000:
                a = 8000
            elif a < -8000:
                a = -8000
            at = 60 + 3 * n + axis
            gravity = (((s[6 + axis] + a - s[at]) & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
            s[6 + axis] = gravity
            s[at] = a
            gravity >>= 6
            square += a * a
            gravity_square += gravity * gravity
            along += a * gravity
        magnitude = 0
        norm = 0
        bit = 0x4000
        while bit:
            if (magnitude + bit) * (magnitude + bit) <= square:
                magnitude += bit
            if (norm + bit) * (norm + bit) <= gravity_square:
                norm += bit
            bit >>= 1
        magnitudes[i] = magnitude
        vertical = 0
        if norm >= 14:
            vertical = (along + 16000 * norm) // norm - 17000
        seven = (((s[9] + vertical - s[12 + ((n - 7) & 7)]) & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        five = (((s[10] + seven - s[20 + ((n - 5) & 7)]) & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        s[9] = seven
        s[10] = five
        s[12 + (n & 7)] = vertical
        s[20 + (n & 7)] = seven
        s[28 + (n & 31)] = five
        bounce = 2 * s[28 + ((n - 6) & 31)] - five - s[28 + ((n - 12) & 31)]
        bounce = (((bounce & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000) >> 7
        swing = 2 * s[28 + ((n - 11) & 31)] - five - s[28 + ((n - 22) & 31)]
        swing = ((swing & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
        n = (n + 1) & 127
        if swing > 3500:
            s[5] = s[5] + 1 - s[1]
            s[1] = 1
        elif swing < -3500:
            s[1] = 0
        if bounce > 4000 or bounce < -4000:
            bounce = 4000
        excess = magnitude - 1000
        if excess > 4000:
            excess = 4000
        s[2] = ((s[2] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000 + excess
        s[3] = s[3] + excess * excess
        s[4] = s[4] + bounce * bounce
    s[0] = n
    return count
