"""Adds the autocorrelation of one series of levels to a running total.

The series loses its mean over 61 levels, is scaled to a mean magnitude of 32, and is clipped at 80.

state: 0 where the series starts in `source`, 1 where another starts, 2 one to subtract that other,
3 the number of lags, 4 onward room for `count` values, which ends up as the scaled series plus 80.
source: uint8 levels. target: an int32 sum for each lag.
Returns the series' summed magnitude before scaling, in sixteenths of a level.
"""

from precord_shared.compat import micropython, ptr8, ptr32


@micropython.viper
def run(state: object, source: object, target: object, count: int) -> int:
    s = ptr32(state)
    i = total = 0  # the first three locals live in registers
    levels = ptr8(source)
    sums = ptr32(target)
    first = stop = spread = 0
    for i in range(count):
        s[i + 4] = levels[s[0] + i] + 256 - s[2] * levels[s[1] + i]
    for i in range(count):
        while stop < count and stop <= i + 30:
            total += s[stop + 4]
            stop += 1
        if i > 30:
            total -= levels[s[0] + first] + 256 - s[2] * levels[s[1] + first]
            first += 1
        value = 16 * s[i + 4] - 16 * total // (stop - first)
        spread += value if value > 0 else 0 - value
        s[i + 4] = value + 8192
    gain = count * 4096 // (spread + count + 1)
    for i in range(count):
        value = ((s[i + 4] - 8192) * gain + 64) >> 7
        s[i + 4] = 160 if value > 80 else 0 if value < -80 else value + 80
    for lag in range(s[3]):
        total = 0
        i = lag + 4
        while i < count + 4:
            total += (s[i] - 80) * (s[i - lag] - 80)
            i += 1
        sums[lag] = ((sums[lag] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000 + total
    return spread
