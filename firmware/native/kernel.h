/* The one signature of every kernel. It mirrors run() in the kernel's viper twin.
 *
 * `state` holds coefficients and delay lines, `count` is the number of input samples, and the
 * result is usually the number of values written to `target`. The caller sizes every buffer.
 * Kernels use no libc, no floats, no 64-bit arithmetic and no writable globals. */
#ifndef PRECORD_KERNEL_H
#define PRECORD_KERNEL_H

#include <stdint.h>

#ifdef _WIN32
#define PRECORD_EXPORT __declspec(dllexport)
#else
#define PRECORD_EXPORT
#endif

#define PRECORD_KERNEL(name) \
    PRECORD_EXPORT int32_t precord_##name(int32_t *state, const void *source, void *target, int32_t count)

#endif
