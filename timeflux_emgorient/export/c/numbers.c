/* Small array functions that every part uses. */

#include "emgorient.h"

#include <math.h>
#include <string.h>

#include "emgorient_constants.h"

enum {
    CHANNELS = EMGORIENT_CHANNELS,
    GESTURES = EMGORIENT_GESTURES,
    CUES = EMGORIENT_CUES,
    WINDOW = EMGORIENT_WINDOW,
    FEATURES = EMGORIENT_FEATURES,
    PROFILE = EMGORIENT_PROFILE
};

/* Both give NAN if either value is, which fmaxf and fminf do not. */
static float larger(float a, float b) { return a > b || isnan(a) ? a : b; }
static float smaller(float a, float b) { return a < b || isnan(a) ? a : b; }

static float clip(float value, float low, float high) { return smaller(larger(value, low), high); }

static float dot(const float *a, const float *b, int count)
{
    float sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

static float mean(const float *values, int count)
{
    float sum = 0;
    for (int i = 0; i < count; i++) sum += values[i];
    return sum / (float)count;
}

static int index_of_largest(const float *values, int count)
{
    int best = 0;
    for (int i = 1; i < count; i++)
        if (values[i] > values[best]) best = i;
    return best;
}

static float largest(const float *values, int count)
{
    return values[index_of_largest(values, count)];
}

/* The value that sorting would put at `rank`. Counting needs no memory, and there are few. */
static float ranked(const float *values, int count, int stride, int rank)
{
    float found = -INFINITY;
    for (int i = 0; i < count; i++) {
        int below = 0;
        for (int j = 0; j < count; j++) below += values[j * stride] < values[i * stride];
        if (below <= rank) found = larger(found, values[i * stride]);
    }
    return found;
}

/* Of `count` values that lie `stride` apart; `share` is 0.5 for the median. */
static float quantile(const float *values, int count, int stride, float share)
{
    const float place = share * (float)(count - 1);
    const int rank = (int)place;
    const float low = ranked(values, count, stride, rank);
    return low + (place - (float)rank) * (ranked(values, count, stride, rank + 1) - low);
}

static bool has(uint32_t channels, int channel) { return (channels >> channel) & 1u; }

static int count_channels(uint32_t channels)
{
    int count = 0;
    for (; channels; channels >>= 1) count += (int)(channels & 1u);
    return count;
}
