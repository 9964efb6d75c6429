/* The two hot loops of beats.c, which includes this once for each width of vector. It defines
 * LANES (floats in a vector), TILE (vectors of a layer's row that are summed at once), TARGET
 * and NAME. Eight sums are in flight, which suits the registers of every width. */
#if LANES > 1
typedef float NAME(vector) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#else
typedef float NAME(vector);
#endif
#define VECTOR NAME(vector)

TARGET static void NAME(correlate)(const float *in, const float *taps, int64_t width, float *out,
                                   int64_t count) {
    for (int64_t at = 0; at < count; at += 8 * LANES) {
        VECTOR sums[8] = {0};
        for (int64_t k = 0; k < width; k++)
            for (int i = 0; i < 8; i++)
                sums[i] += taps[k] * *(const VECTOR *)(in + at + k + i * LANES);
        for (int i = 0; i < 8; i++) *(VECTOR *)(out + at + i * LANES) = sums[i];
    }
}

TARGET static void NAME(convolve)(const float *in, const struct layer *layer, float *out,
                                  int64_t count) {
    enum { ROWS = 8 / TILE };
    int64_t channels = layer->channels, width = layer->width, step = layer->stride * channels;
    for (int64_t at = 0; at < count; at += ROWS) {
        int64_t row = at + ROWS > count ? count - ROWS : at;
        for (int64_t column = 0; column < width; column += TILE * LANES) {
            const VECTOR *bias = (const VECTOR *)(layer->bias + column);
            const float *weights = layer->weights + column;
            VECTOR sums[8];
            for (int i = 0; i < 8; i++) sums[i] = bias[i % TILE];
            for (int64_t k = 0; k < layer->taps; k++) {
                const float *from = in + row * step + k * layer->dilation * channels;
                for (int64_t c = 0; c < channels; c++, weights += width)
                    for (int i = 0; i < 8; i++)
                        sums[i] += from[i / TILE * step + c] * ((const VECTOR *)weights)[i % TILE];
            }
            for (int i = 0; i < 8; i++)
                ((VECTOR *)(out + (row + i / TILE) * width + column))[i % TILE] = sums[i];
        }
    }
}

#undef VECTOR
#undef LANES
#undef TILE
#undef TARGET
#undef NAME
