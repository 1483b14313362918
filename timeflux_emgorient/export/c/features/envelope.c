/* Features: the mean of a signal that is already an amplitude, or its logarithm. */

static void extract_features(const float *window, uint32_t missing, float *features)
{
    (void)missing;
    for (int c = 0; c < CHANNELS; c++) {
        float sum = 0;
        for (int i = 0; i < WINDOW; i++) sum += fabsf(window[c * WINDOW + i]);
        features[c] = LOGARITHMIC ? logf(sum / WINDOW + AMPLITUDE_FLOOR) : sum / WINDOW;
    }
}
