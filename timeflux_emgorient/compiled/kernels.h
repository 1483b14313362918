/* Plain loops over arrays. module.c checks every shape before it calls one. */
#ifndef EMGORIENT_KERNELS_H
#define EMGORIENT_KERNELS_H

#include <math.h>
#include <stddef.h>

/* Further copies for processors with wider registers. They give the very same numbers. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define ALSO_WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define ALSO_WIDE
#endif

enum { MAX_CHANNELS = 32, FILTER_ORDER = 4, BLOCK = 16, CACHE_LINE = 64 };

/* In place on (count, channels) samples. stages is (n, 2, FILTER_ORDER + 1) numerators and
 * denominators, states (n, FILTER_ORDER, channels), and last each channel's latest number. */
void filter(double *samples, size_t count, size_t channels, const double *stages, size_t n,
            double *states, double *last);

/* Each takes one (channels, length) window, and writes the rows of its feature set. */
void hudgins(const double *window, size_t channels, size_t length, double threshold, double *out);
void log_covariance(const double *window, size_t channels, size_t length, size_t lags,
                    double floor_share, double tiny, double *out);

/* The squared length of (features - mean) times a lower-triangular (size, width) matrix. It is
 * stored as strips of BLOCK columns, so that it is read in order. centred is room for size values. */
double whitened_distance(const double *features, const double *mean, const float *matrix,
                         size_t size, size_t width, float *centred);

/* Destroys a symmetric matrix whose eigenvalues are about 1. Row k of vectors goes with values[k]. */
void eigenvectors(size_t n, double matrix[][MAX_CHANNELS], double *values,
                  double vectors[][MAX_CHANNELS]);

#endif
