#include "kernels.h"

#include <math.h>

/* Sums run in this many lanes, so that a compiler may vectorise them without reordering. */
enum { LANES = 16 };

#define SUM(total, count, term)                                        \
    do {                                                               \
        double lanes[LANES] = {0};                                     \
        size_t start = 0;                                              \
        for (; start + LANES <= (count); start += LANES)               \
            for (size_t lane = 0; lane < LANES; lane++) {              \
                const size_t t = start + lane;                         \
                lanes[lane] += (term);                                 \
            }                                                          \
        for (size_t t = start; t < (count); t++) lanes[0] += (term);   \
        for (size_t lane = 0; lane < 4; lane++)                        \
            lanes[lane] = (lanes[lane] + lanes[lane + 4]) +            \
                          (lanes[lane + 8] + lanes[lane + 12]);        \
        (total) = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);       \
    } while (0)

/* Channels are the inner loop, so that they are filtered side by side. */
ALSO_WIDE
void filter(double *samples, size_t count, size_t channels, const double *stages, size_t n,
            double *states, double *last)
{
    for (size_t first = 0; first < channels; first += MAX_CHANNELS) {
        const size_t width = channels - first < MAX_CHANNELS ? channels - first : MAX_CHANNELS;
        for (size_t t = 0; t < count; t++) {
            double in[MAX_CHANNELS], out[MAX_CHANNELS], *row = samples + t * channels + first;
            for (size_t c = 0; c < width; c++)
                in[c] = last[first + c] = isfinite(row[c]) ? row[c] : last[first + c];
            for (size_t stage = 0; stage < n; stage++) {
                const double *b = stages + stage * 2 * (FILTER_ORDER + 1), *a = b + FILTER_ORDER + 1;
                double *state = states + stage * FILTER_ORDER * channels + first;
                for (size_t c = 0; c < width; c++) out[c] = state[c] + b[0] * in[c];
                for (size_t k = 1; k < FILTER_ORDER; k++, state += channels)
                    for (size_t c = 0; c < width; c++)
                        state[c] = state[channels + c] + in[c] * b[k] - out[c] * a[k];
                for (size_t c = 0; c < width; c++) {
                    state[c] = in[c] * b[FILTER_ORDER] - out[c] * a[FILTER_ORDER];
                    in[c] = out[c];
                }
            }
            for (size_t c = 0; c < width; c++) row[c] = isfinite(row[c]) ? in[c] : NAN;
        }
    }
}

void hudgins(const double *window, size_t channels, size_t length, double threshold, double *out)
{
    for (size_t c = 0; c < channels; c++) {
        const double *x = window + c * length;
        size_t crossings = 0, turns = 0;
        double before = 0;
        for (size_t t = 1; t < length; t++) {
            const double slope = x[t] - x[t - 1];
            const int large = fabs(slope) >= threshold;
            crossings += (x[t] * x[t - 1] < 0) & large;
            turns += (slope * before < 0) & (large | (fabs(before) >= threshold));
            before = slope;
        }
        SUM(out[c], length, fabs(x[t]));
        out[c] /= (double)length;
        out[channels + c] = (double)crossings;
        out[2 * channels + c] = (double)turns;
        SUM(out[3 * channels + c], length - 1, fabs(x[t + 1] - x[t]));
    }
}

ALSO_WIDE
void log_covariance(const double *window, size_t channels, size_t length, size_t lags,
                    double floor_share, double tiny, double *out)
{
    double covariance[MAX_CHANNELS][MAX_CHANNELS], vectors[MAX_CHANNELS][MAX_CHANNELS];
    double values[MAX_CHANNELS], power = 0, sum;
    for (size_t c = 0; c < channels; c++) {
        const double *x = window + c * length;
        for (size_t other = 0; other <= c; other++) {
            const double *y = window + other * length;
            SUM(sum, length, x[t] * y[t]);
            covariance[c][other] = covariance[other][c] = sum / (double)length;
        }
        power += covariance[c][c] / (double)channels;
        SUM(sum, length, fabs(x[t]));
        out[c] = sum / (double)length;
        SUM(sum, length - 1, fabs(x[t + 1] - x[t]));
        out[channels + c] = sum / (double)(length - 1);
        SUM(sum, length - 2, fabs((x[t + 2] - x[t + 1]) - (x[t + 1] - x[t])));
        out[2 * channels + c] = sum / (double)(length - 2);
        out[3 * channels + c] = sqrt(covariance[c][c]);
    }
    const double least = floor_share * sqrt(power) + tiny, scale = power + tiny * tiny;
    for (size_t i = 0; i < 4 * channels; i++) out[i] = log(out[i] + least);
    for (size_t i = 0; i < channels; i++)
        for (size_t j = 0; j < channels; j++) covariance[i][j] /= scale;
    eigenvectors(channels, covariance, values, vectors);
    out += 4 * channels;
    for (size_t i = 0; i < lags * channels; i++) out[i] = 0;
    for (size_t k = 0; k < channels; k++) {
        const double half_log = 0.5 * log(values[k] * scale + least * least);
        double twice[2 * MAX_CHANNELS];
        for (size_t c = 0; c < channels; c++) twice[c] = twice[channels + c] = vectors[k][c];
        for (size_t lag = 0; lag < lags; lag++)
            for (size_t c = 0; c < channels; c++)
                out[lag * channels + c] += half_log * twice[c] * twice[c + lag];
    }
}

ALSO_WIDE
double whitened_distance(const double *features, const double *mean, const float *matrix,
                         size_t size, size_t width, float *centred)
{
    double distance = 0;
    for (size_t i = 0; i < size; i++) centred[i] = (float)(features[i] - mean[i]);
    for (size_t start = 0; start < width; start += BLOCK) {
        float white[BLOCK] = {0};
        const float *row = matrix + start * size + start * BLOCK;
        for (size_t i = start; i < size; i++, row += BLOCK) {
#ifdef __GNUC__
#pragma GCC unroll 4 /* Unrolled in full, it would not be vectorised. */
#endif
            for (size_t j = 0; j < BLOCK; j++) white[j] += centred[i] * row[j];
        }
        for (size_t j = 0; j < BLOCK; j++) distance += (double)white[j] * white[j];
    }
    return fmin(distance, 1e300); /* An overflow is merely far away. */
}
