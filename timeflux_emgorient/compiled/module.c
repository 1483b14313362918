/* The kernels as Python functions. Each writes into arrays that its caller made. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "kernels.h"

#define INTERFACE 2
#define IN PyBUF_C_CONTIGUOUS
#define OUT (PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE)

enum { MOST_ARRAYS = 5, TILE = 32 };

/* The arrays that one call has borrowed. After a failure, borrowing does nothing. */
typedef struct {
    Py_buffer views[MOST_ARRAYS];
    int count, failed;
} Loans;

static Py_buffer *borrow(Loans *loans, PyObject *array, int flags, const char *format, int ndim)
{
    Py_buffer *view = &loans->views[loans->count];
    if (loans->failed || PyObject_GetBuffer(array, view, flags | PyBUF_FORMAT)) {
        loans->failed = 1;
        return NULL;
    }
    loans->count++;
    loans->failed = view->ndim != ndim || strcmp(view->format, format);
    return view;
}

static PyObject *give_back(Loans *loans, PyObject *result)
{
    while (loans->count) PyBuffer_Release(&loans->views[--loans->count]);
    if (result) Py_INCREF(result);
    else if (!PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, "arrays that do not fit together");
    return result;
}

static double sample_at(const Py_buffer *windows, Py_ssize_t n, Py_ssize_t channel, Py_ssize_t t)
{
    const Py_ssize_t *strides = windows->strides;
    double value;
    memcpy(&value, (char *)windows->buf + n * strides[0] + channel * strides[1] + t * strides[2],
           sizeof value);
    return value;
}

static void gather(const Py_buffer *windows, Py_ssize_t n, double *window)
{
    const Py_ssize_t length = windows->shape[2];
    /* A few samples of every channel at a time, since samples lie in memory by time. */
    for (Py_ssize_t start = 0; start < length; start += TILE)
        for (Py_ssize_t channel = 0; channel < windows->shape[1]; channel++)
            for (Py_ssize_t t = start; t < Py_MIN(start + TILE, length); t++)
                window[channel * length + t] = sample_at(windows, n, channel, t);
}

static PyObject *call_filter(PyObject *module, PyObject *args)
{
    PyObject *given[4];
    Loans loans = {.count = 0};
    if (!PyArg_ParseTuple(args, "OOOO", given, given + 1, given + 2, given + 3)) return NULL;
    Py_buffer *samples = borrow(&loans, given[0], OUT, "d", 2);
    Py_buffer *stages = borrow(&loans, given[1], IN, "d", 3);
    Py_buffer *states = borrow(&loans, given[2], OUT, "d", 3);
    Py_buffer *last = borrow(&loans, given[3], OUT, "d", 1);
    if (loans.failed || stages->shape[1] != 2 || stages->shape[2] != FILTER_ORDER + 1 ||
        states->shape[0] != stages->shape[0] || states->shape[1] != FILTER_ORDER ||
        states->shape[2] != samples->shape[1] || last->shape[0] != samples->shape[1])
        return give_back(&loans, NULL);
    Py_BEGIN_ALLOW_THREADS
    filter(samples->buf, samples->shape[0], samples->shape[1], stages->buf, stages->shape[0],
           states->buf, last->buf);
    Py_END_ALLOW_THREADS
    return give_back(&loans, Py_None);
}

static PyObject *call_within(PyObject *module, PyObject *args)
{
    PyObject *given;
    double limit;
    int within = 1;
    Loans loans = {.count = 0};
    if (!PyArg_ParseTuple(args, "Od", &given, &limit)) return NULL;
    Py_buffer *windows = borrow(&loans, given, PyBUF_STRIDES, "d", 3);
    if (loans.failed) return give_back(&loans, NULL);
    for (Py_ssize_t n = 0; n < windows->shape[0]; n++)
        for (Py_ssize_t t = 0; t < windows->shape[2]; t++)
            for (Py_ssize_t channel = 0; channel < windows->shape[1]; channel++)
                within &= fabs(sample_at(windows, n, channel, t)) < limit;
    return give_back(&loans, within ? Py_True : Py_False);
}

/* Hudgins features have four rows. Log covariances have one more for each lag. */
static PyObject *each_window(PyObject *args, int logarithmic)
{
    PyObject *given[2];
    double first, second = 0;
    Loans loans = {.count = 0};
    if (!PyArg_ParseTuple(args, "OOd|d", given, given + 1, &first, &second)) return NULL;
    Py_buffer *windows = borrow(&loans, given[0], PyBUF_STRIDES, "d", 3);
    Py_buffer *out = borrow(&loans, given[1], OUT, "d", 2);
    if (loans.failed) return give_back(&loans, NULL);
    const Py_ssize_t channels = windows->shape[1], length = windows->shape[2], size = out->shape[1];
    const Py_ssize_t lags = channels ? size / channels - 4 : -1;
    if (lags < 0 || lags > channels || length < 3 || out->shape[0] != windows->shape[0] ||
        (logarithmic && channels > MAX_CHANNELS))
        return give_back(&loans, NULL);
    double *room = PyMem_New(double, channels * length + CACHE_LINE / sizeof(double));
    if (!room) return give_back(&loans, PyErr_NoMemory());
    /* A wide load that straddles two cache lines costs twice. */
    double *window = room + -(uintptr_t)room % CACHE_LINE / sizeof(double), *row = out->buf;
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t n = 0; n < windows->shape[0]; n++, row += size) {
        gather(windows, n, window);
        if (logarithmic) log_covariance(window, channels, length, lags, first, second, row);
        else hudgins(window, channels, length, first, row);
    }
    Py_END_ALLOW_THREADS
    PyMem_Free(room);
    return give_back(&loans, Py_None);
}

static PyObject *call_hudgins(PyObject *module, PyObject *args) { return each_window(args, 0); }

static PyObject *call_log_covariance(PyObject *module, PyObject *args) { return each_window(args, 1); }

static void softmax(double *logits, Py_ssize_t count)
{
    double best = -INFINITY, total = 0;
    for (Py_ssize_t k = 0; k < count; k++) best = fmax(best, logits[k]);
    for (Py_ssize_t k = 0; k < count; k++) total += logits[k] = exp(logits[k] - best);
    for (Py_ssize_t k = 0; k < count; k++) logits[k] /= total;
}

static PyObject *call_student(PyObject *module, PyObject *args)
{
    PyObject *given[5];
    double slope, tails;
    Loans loans = {.count = 0};
    if (!PyArg_ParseTuple(args, "OOOOOdd", given, given + 1, given + 2, given + 3, given + 4, &slope,
                          &tails))
        return NULL;
    Py_buffer *features = borrow(&loans, given[0], IN, "d", 2);
    Py_buffer *out = borrow(&loans, given[1], OUT, "d", 2);
    Py_buffer *means = borrow(&loans, given[2], IN, "d", 2);
    Py_buffer *matrices = borrow(&loans, given[3], IN, "f", 3);
    Py_buffer *volumes = borrow(&loans, given[4], IN, "d", 1);
    if (loans.failed) return give_back(&loans, NULL);
    const Py_ssize_t classes = means->shape[0], size = means->shape[1];
    const Py_ssize_t width = size ? matrices->shape[1] / size * BLOCK : 0;
    if (features->shape[1] != size || out->shape[0] != features->shape[0] ||
        out->shape[1] != classes || matrices->shape[0] != classes || matrices->shape[2] != BLOCK ||
        matrices->shape[1] * BLOCK != size * width || width >= size + BLOCK ||
        volumes->shape[0] != classes)
        return give_back(&loans, NULL);
    float *centred = PyMem_New(float, size);
    if (!centred) return give_back(&loans, PyErr_NoMemory());
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t n = 0; n < out->shape[0]; n++) {
        double *scores = (double *)out->buf + n * classes;
        for (Py_ssize_t k = 0; k < classes; k++) {
            const double distance = whitened_distance(
                (double *)features->buf + n * size, (double *)means->buf + k * size,
                (float *)matrices->buf + k * size * width, size, width, centred);
            scores[k] = slope * log(distance + tails) - ((double *)volumes->buf)[k];
        }
        softmax(scores, classes);
    }
    Py_END_ALLOW_THREADS
    PyMem_Free(centred);
    return give_back(&loans, Py_None);
}

static PyMethodDef functions[] = {
    {"filter", call_filter, METH_VARARGS, "filter(samples, stages, states, last), in place."},
    {"within", call_within, METH_VARARGS, "within(windows, limit): no NaN, and none so large."},
    {"hudgins", call_hudgins, METH_VARARGS, "hudgins(windows, out, threshold)"},
    {"log_covariance", call_log_covariance, METH_VARARGS, "log_covariance(windows, out, floor, tiny)"},
    {"student", call_student, METH_VARARGS,
     "student(features, out, means, matrices, volumes, slope, tails)"},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_kernels", NULL, -1, functions};

PyMODINIT_FUNC PyInit__kernels(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddIntMacro(module, INTERFACE) || PyModule_AddIntMacro(module, BLOCK)))
        Py_CLEAR(module);
    return module;
}
