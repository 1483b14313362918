/* Eigenvectors of a small symmetric matrix, on which LAPACK spends most of its time setting up. */
#include <math.h>

#include "kernels.h"

#define NEGLIGIBLE 1e-14

typedef double Row[MAX_CHANNELS];

/* Householder reflections leave the diagonal in place and the next one in beside. */
ALSO_WIDE
static void tridiagonalise(size_t n, Row *matrix, double *beside, Row *basis)
{
    for (size_t k = 0; k + 1 < n; k++) {
        double *normal = matrix[k], tail = 0, along = 0;
        Row pushed, mixed = {0};
        beside[k] = normal[k + 1];
        for (size_t i = k + 2; i < n; i++) tail += normal[i] * normal[i];
        if (tail < NEGLIGIBLE * NEGLIGIBLE) continue;
        beside[k] = -copysign(sqrt(tail + beside[k] * beside[k]), beside[k]);
        normal[k + 1] -= beside[k];
        const double scale = 2 / (tail + normal[k + 1] * normal[k + 1]);
        for (size_t i = k + 1; i < n; i++) {
            double sum = 0;
            for (size_t j = k + 1; j < n; j++) sum += matrix[i][j] * normal[j];
            pushed[i] = scale * sum;
            along += pushed[i] * normal[i];
            for (size_t j = 0; j < n; j++) mixed[j] += scale * normal[i] * basis[i][j];
        }
        for (size_t i = k + 1; i < n; i++) pushed[i] -= scale / 2 * along * normal[i];
        for (size_t i = k + 1; i < n; i++) {
            for (size_t j = k + 1; j < n; j++)
                matrix[i][j] -= normal[i] * pushed[j] + pushed[i] * normal[j];
            for (size_t j = 0; j < n; j++) basis[i][j] -= normal[i] * mixed[j];
        }
    }
}

/* One implicit QR step with Wilkinson's shift, on rows first to last. */
ALSO_WIDE
static void sweep(size_t n, size_t first, size_t last, double *diagonal, double *beside, Row *basis)
{
    const double half = (diagonal[last - 1] - diagonal[last]) / 2;
    const double corner = beside[last - 1] * beside[last - 1];
    const double shift = diagonal[last] - corner / (half + copysign(sqrt(half * half + corner), half));
    double kept = diagonal[first] - shift, bulge = beside[first];
    for (size_t k = first; k < last; k++) {
        const double radius = sqrt(kept * kept + bulge * bulge);
        const double c = radius ? kept / radius : 1, s = radius ? bulge / radius : 0;
        const double moved = s * (s * (diagonal[k + 1] - diagonal[k]) + 2 * c * beside[k]);
        if (k > first) beside[k - 1] = radius;
        kept = beside[k] = c * s * (diagonal[k + 1] - diagonal[k]) + (c * c - s * s) * beside[k];
        diagonal[k] += moved;
        diagonal[k + 1] -= moved;
        if (k + 1 < last) {
            bulge = s * beside[k + 1];
            beside[k + 1] *= c;
        }
        for (size_t j = 0; j < n; j++) {
            const double upper = basis[k][j], lower = basis[k + 1][j];
            basis[k][j] = c * upper + s * lower;
            basis[k + 1][j] = c * lower - s * upper;
        }
    }
}

void eigenvectors(size_t n, Row *matrix, double *values, Row *vectors)
{
    Row beside;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++) vectors[i][j] = i == j;
    tridiagonalise(n, matrix, beside, vectors);
    for (size_t i = 0; i < n; i++) values[i] = matrix[i][i];
    /* Two or three sweeps free each value. The bound only makes certain that it ends. */
    for (size_t last = n - 1, sweeps = 0; last > 0 && sweeps < 60 * n; sweeps++) {
        size_t first = last;
        while (first > 0 && fabs(beside[first - 1]) > NEGLIGIBLE) first--;
        if (first == last) last--;
        else sweep(n, first, last, values, beside, vectors);
    }
}
