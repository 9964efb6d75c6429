/* Answers the cases on stdin with one kernel, as a bare rv32imc Linux program for qemu.
 *
 * KERNEL is a C kernel. Without it, viper_code is what mpy-cross made of a viper one, and this
 * supplies the few parts of MicroPython's runtime that such code calls. */
#include <stdint.h>

enum { READ = 63, WRITE = 64, EXIT = 93 };

static int32_t call(int32_t number, int32_t first, void *second, int32_t third) {
    register int32_t a0 __asm__("a0") = first, a2 __asm__("a2") = third, a7 __asm__("a7") = number;
    register void *a1 __asm__("a1") = second;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}

/* Moves all of `size` bytes, and ends the program when the input does. */
static void move(int32_t direction, void *data, int32_t size) {
    for (int32_t done = 0, now; done < size; done += now) {
        now = call(direction, direction == WRITE, (char *)data + done, size - done);
        if (now <= 0) call(EXIT, now < 0, 0, 0);
    }
}

#ifdef KERNEL
int32_t KERNEL(int32_t *state, const void *source, void *target, int32_t count);
#else
int32_t viper_code(void *function, int32_t given, int32_t keywords, void **args);

/* Objects are passed as the plain values that they stand for. */
static void *unchanged(void *value) { return value; }

static int32_t floor_divide(int32_t a, int32_t b) { return a / b - (a % b && (a ^ b) < 0); }
static int32_t modulo(int32_t a, int32_t b) { return a - b * floor_divide(a, b); }

/* Places in mp_fun_table (py/nativeglue.h). Any other entry is null, and crashes the run. */
static void *runtime[80] = {[3] = unchanged, [4] = unchanged, [46] = floor_divide, [47] = modulo};
static void *constants[8] = {runtime, runtime, runtime, runtime, runtime, runtime, runtime, runtime};
static void *context[4] = {[3] = constants};
static void *function[4] = {[1] = context};

static int32_t KERNEL(int32_t *state, void *source, void *target, int32_t count) {
    void *args[] = {state, source, target, (void *)count};
    return viper_code(function, 4, 0, args);
}
#endif

static int32_t buffers[3][1 << 16];

void _start(void) {
    for (;;) {
        int32_t head[4];
        move(READ, head, sizeof head);
        for (int i = 0; i < 3; i++) move(READ, buffers[i], head[i]);
        int32_t result = KERNEL(buffers[0], buffers[1], buffers[2], head[3]);
        move(WRITE, &result, sizeof result);
        for (int i = 0; i < 3; i++) move(WRITE, buffers[i], head[i]);
    }
}
