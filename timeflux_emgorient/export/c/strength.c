/* How hard a gesture is made: 0 at rest, and 1 at its trained effort. */

/* A strong gesture that is mistaken for a weak one would seem very strong. So the less sure a
 * decision is, the more its scale moves towards that of the stronger gestures. */
static float strength_of(const emgorient_calibration *calibration, const float *profile, int k,
                         float confidence)
{
    if (k == RELAXED_CLASS) return 0;
    const float effort = calibration->effort + level_left_on(calibration);
    float span = STRENGTH_SPANS[k], amplitude = 0;
    if (confidence < 1) {
        const float odds = larger(confidence / (1 - confidence), 1);
        span += larger(1 - logf(odds) / STRENGTH_SURE, 0) * (CAUTIOUS_SPANS[k] - span);
    }
    for (int c = 0; c < CHANNELS; c++) amplitude += expf(profile[c] - effort) / CHANNELS;
    return larger(amplitude - RESTING_AMPLITUDE, 0) / span;
}
