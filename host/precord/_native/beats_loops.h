/* The two hot loops of beats.c, which includes this once for each width of vector. It defines
 * LANES (floats in a vector), ROWS (of a layer, at once; at most 8), TARGET and NAME. Both loops
 * keep many sums in registers, so that each value loaded is used more than once. */
#if LANES > 1
typedef float NAME(vector) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#else
typedef float NAME(vector);
#endif
#define VECTOR NAME(vector)

/* Writes whole runs of eight vectors. Taps that are LANES apart share their loads. */
TARGET static void NAME(correlate)(const float *in, const float *taps, int64_t width, float *out,
                                   int64_t count) {
    for (int64_t at = 0; at < count; at += 8 * LANES) {
        VECTOR sums[8] = {0};
        for (int64_t k = 0; k < width; k += (k + 1) % LANES ? 1 : LANES + 1) {
            const VECTOR *from = (const VECTOR *)(in + at + k);
            float tap = taps[k], partner = k + LANES < width ? taps[k + LANES] : 0;
            VECTOR value = from[0];
            for (int i = 0; i < 8; i++) {
                sums[i] += tap * value;
                value = from[i + 1];
                sums[i] += partner * value;
            }
        }
        for (int i = 0; i < 8; i++) ((VECTOR *)(out + at))[i] = sums[i];
    }
}

/* ROWS rows and `tile` vectors of a layer's output. */
TARGET INLINE void NAME(patch)(const float *in, const struct layer *layer, int64_t column,
                               const int tile, float *out) {
    int64_t channels = layer->channels, width = layer->width, step = layer->stride * channels;
    const float *weights = layer->weights + column;
    VECTOR sums[ROWS][2];
    for (int row = 0; row < ROWS; row++)
        for (int i = 0; i < tile; i++) sums[row][i] = ((const VECTOR *)(layer->bias + column))[i];
    for (int64_t k = 0; k < layer->taps; k++, in += layer->dilation * channels)
        for (int64_t c = 0; c < channels; c++, weights += width)
            for (int row = 0; row < ROWS; row++)
                for (int i = 0; i < tile; i++)
                    sums[row][i] += in[row * step + c] * ((const VECTOR *)weights)[i];
    for (int row = 0; row < ROWS; row++)
        for (int i = 0; i < tile; i++) ((VECTOR *)(out + row * width + column))[i] = sums[row][i];
}

TARGET static void NAME(convolve)(const float *in, const struct layer *layer, float *out,
                                  int64_t count) {
    for (int64_t at = 0; at < count; at += ROWS) {
        int64_t row = at + ROWS > count ? count - ROWS : at, column = 0;
        const float *from = in + row * layer->stride * layer->channels;
        for (; column + 2 * LANES <= layer->width; column += 2 * LANES)
            NAME(patch)(from, layer, column, 2, out + row * layer->width);
        if (column < layer->width) NAME(patch)(from, layer, column, 1, out + row * layer->width);
    }
}

#undef VECTOR
#undef LANES
#undef ROWS
#undef TARGET
#undef NAME
