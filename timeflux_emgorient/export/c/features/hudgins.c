/* Features: mean absolute value, zero crossings, slope sign changes and waveform length
 * (Hudgins, Parker and Scott 1993). */

/* The product of two small floats could round to zero. */
static bool opposite(float a, float b) { return (a < 0 && b > 0) || (a > 0 && b < 0); }

static void extract_features(const float *window, uint32_t missing, float *features)
{
    (void)missing;
    for (int c = 0; c < CHANNELS; c++) {
        const float *x = window + c * WINDOW;
        float sizes = fabsf(x[0]), length = 0, before = 0;
        int crossings = 0, turns = 0;
        for (int i = 1; i < WINDOW; i++) {
            const float slope = x[i] - x[i - 1];
            const bool large = fabsf(slope) >= LEAST_STEP;
            sizes += fabsf(x[i]);
            length += fabsf(slope);
            crossings += large && opposite(x[i], x[i - 1]);
            turns += (large || fabsf(before) >= LEAST_STEP) && opposite(slope, before);
            before = slope;
        }
        features[c] = sizes / WINDOW;
        features[CHANNELS + c] = (float)crossings;
        features[2 * CHANNELS + c] = (float)turns;
        features[3 * CHANNELS + c] = length;
    }
}
