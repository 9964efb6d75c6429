/* The twin of precord_fw/kernels/ecg_filter.py, which describes the buffers. */
#include "kernel.h"

PRECORD_KERNEL(ecg_filter) {
    const int16_t *samples = (const int16_t *)source + state[0];
    int16_t *ring = target;
    int32_t at = state[1], baseline = state[4], railed = 0;
    int32_t x1 = state[5], x2 = state[6], x3 = state[7], x4 = state[8], x5 = state[9];
    int32_t x6 = state[10];
    for (int32_t i = 0; i < count; i++) {
        int32_t x0 = samples[i] + 32768;
        railed += x0 < state[2] || x0 > state[3];
        int32_t smooth = 8 * (x0 + x6) + 7 * (x1 + x5) + 15 * (x2 + x3 + x4);
        x6 = x5, x5 = x4, x4 = x3, x3 = x2, x2 = x1, x1 = x0;
        baseline += smooth - (baseline >> 5);
        int32_t value = (smooth - (baseline >> 5) + 32) >> 6;
        ring[at] = (int16_t)(value > 32767 ? 32767 : value < -32767 ? -32767 : value);
        at = (at + 1) & 511;
    }
    state[1] = at, state[4] = baseline;
    state[5] = x1, state[6] = x2, state[7] = x3, state[8] = x4, state[9] = x5, state[10] = x6;
    return railed;
}
