/* How hard a gesture is made: 0 at rest, 1 at its trained effort, and at most MOST_STRENGTH. */

/* A strong gesture that is mistaken for a weak one would seem very strong. So the less sure a
 * decision is, the more its scale moves towards that of the stronger gestures, but not below 1. */
static float strength_of(const emgorient_calibration *calibration, const float *profile, int k,
                         float confidence)
{
    if (k == RELAXED_CLASS) return 0;
    const float effort = calibration->effort + level_left_on(calibration);
    const float span = STRENGTH_SPANS[k];
    float scale = span, rise = -STRENGTH_FLOORS[k];
    for (int c = 0; c < CHANNELS; c++) rise += expf(profile[c] - effort) / CHANNELS;
    if (!(rise > span)) return rise > 0 ? rise / span : 0;
    if (confidence < 1) {
        const float odds = larger(confidence / (1 - confidence), 1);
        scale += larger(1 - logf(odds) / STRENGTH_SURE, 0) * (CAUTIOUS_SPANS[k] - span);
    }
    return smaller(larger(rise / scale, 1), MOST_STRENGTH);
}
