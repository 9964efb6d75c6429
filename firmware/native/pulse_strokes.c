/* The twin of precord_fw/kernels/pulse_strokes.py, which describes the buffers. */
#include "kernel.h"

enum { INDEX, PRIMED, FIRST, FLOOR, ROOM, SIX, FIVE, TREND };
enum { SAMPLES = 8, SIXES = 16, FIVES = 24, SLOPES = 32, LEVELS = 160, OFFSET = 0x1000000 };

PRECORD_KERNEL(pulse_strokes) {
    const int16_t *samples = source;
    int32_t *strokes = target, *levels = state + LEVELS;
    int32_t n = state[INDEX], written = 0;
    if (count > 0 && !state[PRIMED]) {
        state[PRIMED] = 1;
        state[FIRST] = samples[0] + 0x8000;
    }
    for (int32_t i = 0; i < count; i++) {
        int32_t x = samples[i] + 0x8000 - state[FIRST];
        state[SIX] += x - state[SAMPLES + ((n - 6) & 7)];
        state[FIVE] += state[SIX] - state[SIXES + ((n - 5) & 7)];
        int32_t slope = state[FIVE] - state[FIVES + (n & 7)];
        state[TREND] += slope - state[SLOPES + n];
        state[SAMPLES + (n & 7)] = x;
        state[SIXES + (n & 7)] = state[SIX];
        state[FIVES + (n & 7)] = state[FIVE];
        state[SLOPES + n] = slope;
        levels[n & 63] = state[SLOPES + (n ^ 64)] - (state[TREND] >> 7) + OFFSET;
        int32_t at = n - 32;
        n = (n + 1) & 127;

        int32_t peak = levels[at & 63];
        int32_t before = levels[(at - 1) & 63], after = levels[(at + 1) & 63];
        int32_t earlier = levels[(at - 6) & 63], later = levels[(at + 6) & 63];
        int found = peak > before
            ? after <= peak && peak > OFFSET + state[FLOOR] && peak > earlier && peak > later
            : after > peak && peak < OFFSET - state[FLOOR] && peak < earlier && peak < later;
        if (found && state[ROOM] > 0) {
            state[ROOM]--;
            strokes[written++] = i;
            strokes[written++] = before - OFFSET;
            strokes[written++] = after - OFFSET;
            for (int32_t k = -12; k <= 32; k += 4) {
                strokes[written++] = levels[(at + k) & 63] - OFFSET;
            }
        }
    }
    state[INDEX] = n;
    return written;
}
