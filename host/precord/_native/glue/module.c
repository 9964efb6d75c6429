/* Makes a plain C library an empty Python module, so that Python's tools build and locate it.
 * Its functions are called through ctypes, which releases the GIL. */
#include <Python.h>

#define JOIN(a, b) a##b
#define INIT(name) JOIN(PyInit_, name)
#define QUOTE(name) #name
#define NAME(name) QUOTE(name)

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, NAME(PRECORD_MODULE), NULL, 0, NULL};

PyMODINIT_FUNC INIT(PRECORD_MODULE)(void) { return PyModuleDef_Init(&module); }
