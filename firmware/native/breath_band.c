/* The twin of precord_fw/kernels/breath_band.py, which describes the buffers. */
#include "kernel.h"

PRECORD_KERNEL(breath_band) {
    const int16_t *samples = source;
    int16_t *out = target;
    for (int32_t i = 0; i < count; i++) {
        int32_t value = samples[i] * 16;
        for (int32_t at = 0; at < 6; at += 2) {
            int32_t tuning = at < 4 ? 15 : 160, band = state[at + 1];
            int32_t low = state[at] + ((tuning * band + 128) >> 8);
            value -= low + band + (band >> 2);
            int32_t twice_low = low + state[at];
            state[at] = low;
            state[at + 1] = band + ((tuning * value + 128) >> 8);
            if (at == 4) value = twice_low;
        }
        value = (value + 16) >> 5;
        out[i] = (int16_t)(value > 32767 ? 32767 : value < -32767 ? -32767 : value);
    }
    return count;
}
