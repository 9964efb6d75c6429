/* Twin of kernels/filter_bank.py. */
#include "kernel.h"

#define BANDS 7
#define FRAME_SAMPLES 200

PRECORD_KERNEL(filter_bank) {
    const int16_t *samples = source;
    int32_t *frame = target;
    int32_t frames = 0;
    for (int32_t i = 0; i < count; i++) {
        int32_t rest = samples[i] * 64;
        for (int32_t *stage = state + 1; stage < state + 1 + 5 * BANDS; stage += 5) {
            int32_t tuning = stage[0], band = rest;
            if (tuning) {
                band = stage[2];
                int32_t low = stage[1] + ((tuning * band) >> 6);
                rest -= low + band;
                band += (tuning * rest) >> 6;
                stage[1] = low;
                stage[2] = band;
            }
            band = (band < 0 ? -band : band) >> 4;
            stage[3] += band;
            stage[4] = band > stage[4] ? band : stage[4];
        }
        if (++state[0] == FRAME_SAMPLES) {
            for (int32_t k = 0; k < BANDS; k++) {
                frame[k] = state[5 * k + 4];
                frame[k + BANDS] = state[5 * k + 5];
                state[5 * k + 4] = state[5 * k + 5] = 0;
            }
            frame += 2 * BANDS;
            frames++;
            state[0] = 0;
        }
    }
    return frames;
}
