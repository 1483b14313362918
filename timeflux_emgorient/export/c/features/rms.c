/* Features: the root mean square of raw EMG. */

static void extract_features(const float *window, uint32_t missing, float *features)
{
    (void)missing;
    for (int c = 0; c < CHANNELS; c++)
        features[c] = sqrtf(dot(window + c * WINDOW, window + c * WINDOW, WINDOW) / WINDOW);
}
