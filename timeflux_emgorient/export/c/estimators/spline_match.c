/* Estimator of Mongardi et al., Sensors 25(7), 2188, 2025: the reversal by the MAE rule, then the
 * turn by cross-correlating splines. */

enum { CURVE_POINTS = POINTS * CHANNELS };

/* From `first` to `second` moved up by some channels. */
static float shift_error(const float *first, const float *second, int by)
{
    float sum = 0;
    for (int c = 0; c < CHANNELS; c++) sum += fabsf(second[wrap(c - by, CHANNELS)] - first[c]);
    return sum;
}

/* The spline through a profile, centred and of length 1; all zero for a level profile. */
static void standard_curve(const float *profile, bool mirrored, float *curve)
{
    float relative[CHANNELS];
    const float top = largest(profile, CHANNELS) + TINY;
    for (int c = 0; c < CHANNELS; c++) relative[c] = (profile[c] - profile[0]) / top;
    for (int i = 0; i < CURVE_POINTS; i++)
        curve[i] = read_ring(PADDED_CURVE, relative, mirrored, (float)i / POINTS);
    const float centre = mean(curve, CURVE_POINTS);
    for (int i = 0; i < CURVE_POINTS; i++) curve[i] -= centre;
    const float length = sqrtf(dot(curve, curve, CURVE_POINTS)) + 1e-12f;
    for (int i = 0; i < CURVE_POINTS; i++) curve[i] /= length;
}

#ifdef __GNUC__ /* Inlined, its curve would stay on the stack under the checks that follow it. */
__attribute__((noinline))
#endif
static void estimate(const emgorient_holds *holds, const Matcher *matcher,
                     emgorient_calibration *found)
{
    float medians[2][CHANNELS], worn[CURVE_POINTS], best = -1;
    (void)matcher;
    for (int cue = 0; cue < 2; cue++)
        for (int c = 0; c < CHANNELS; c++)
            medians[cue][c] =
                quantile(holds->amplitudes[cue] + c, kept_count(holds, cue), CHANNELS, 0.5f);
    const float forward = shift_error(medians[0], medians[1], PEAK_DISTANCE);
    const float backward = shift_error(medians[0], medians[1], -PEAK_DISTANCE);
    found->reversed = BACKWARD_FLAG ? backward > forward : backward < forward;
    standard_curve(medians[0], found->reversed, worn);
    for (int by = 0; by < CURVE_POINTS; by++) {
        const int left = CURVE_POINTS - by;
        const float fit = dot(TRAINED_CURVE + by, worn, left) + dot(TRAINED_CURVE, worn + left, by);
        if (fit > best) {
            best = fit;
            found->angle = wrap_angle((float)(by * 360) / CURVE_POINTS);
        }
    }
    const float margin = fabsf(forward - backward) / (forward + backward + TINY);
    found->confidence = clip(smaller(margin, best), 0, 1);
}
