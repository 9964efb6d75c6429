/* A kernel as MicroPython's run(state, source, target, count). Define KERNEL as its C name. */

static void *buffer_of(mp_obj_t object, mp_uint_t access) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, access);
    return buffer.buf;
}

static mp_obj_t run(size_t given, const mp_obj_t *args) {
    (void)given;
    /* Like viper, this trusts the caller's sizes. */
    return mp_obj_new_int(KERNEL(buffer_of(args[0], MP_BUFFER_RW),
                                 buffer_of(args[1], MP_BUFFER_READ),
                                 buffer_of(args[2], MP_BUFFER_WRITE), mp_obj_get_int(args[3])));
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(run_obj, 4, 4, run);
