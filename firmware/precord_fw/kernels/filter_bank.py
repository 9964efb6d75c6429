"""Sound into 25 ms frames of band magnitudes; `precord_shared.bands` has the layout."""

from precord_shared.compat import micropython, ptr16, ptr32


@micropython.viper
def run(state: object, source: object, target: object, count: int) -> int:
    """Read int16 samples, write 14 int32 a finished frame, and return the number of frames."""
    s = ptr32(state)
    at = band = 0  # the first three locals live in registers
    samples = ptr16(source)
    out = ptr32(target)
    frames = 0
    for i in range(count):
        rest = (((samples[i] & 0xFFFF) ^ 0x8000) - 0x8000) << 6
        at = 1
        while at < 36:
            tuning = s[at]
            band = rest
            if tuning:
                band = ((s[at + 2] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
                low = ((s[at + 1] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
                low += (tuning * band) >> 6
                rest -= low + band
                band += (tuning * rest) >> 6
                s[at + 1] = low
                s[at + 2] = band
            if band < 0:
                band = 0 - band
            band >>= 4
            s[at + 3] += band
            if band > s[at + 4]:
                s[at + 4] = band
            at += 5
        s[0] += 1
        if s[0] == 200:
            for band in range(7):
                at = 5 * band + 4
                out[14 * frames + band] = s[at]
                out[14 * frames + band + 7] = s[at + 1]
                s[at] = 0
                s[at + 1] = 0
            frames += 1
            s[0] = 0
    return frames
