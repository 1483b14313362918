/* How far the gestures of this wearing lie from those of training. */

/* DRIFT_KERNEL has a row for each class, and then this one: the mean of those that can start. */
enum { EVERY_GESTURE = GESTURES };

/* Only logarithmic features have a difference in units taken off. */
static float level_left_on(const emgorient_calibration *calibration)
{
    return LOGARITHMIC ? 0 : calibration->level;
}

static void correct_profile(const emgorient_calibration *found, const float *worn, float *corrected)
{
#if LOGARITHMIC
    correct(found, worn, corrected);
#else
    const Turn turn = {MATCHING_CURVE, found->angle * CHANNELS / 360, found->reversed};
    turn_row(&turn, 0, worn, corrected);
    for (int c = 0; c < CHANNELS; c++) corrected[c] -= found->level;
#endif
}

/* Gaussian-process regression over the classes: a gesture that was seen moves most of the way
 * to where it was seen, and draws along those that are like it. */
static void find_pulls(const emgorient_holds *holds, emgorient_calibration *found)
{
    const int seen = REST_GESTURE >= 0 && holds->windows[REST] ? CUES + 1 : CUES;
    float kernel[TRIANGLE(CUES + 1)], profile[PROFILE], rises[CUES + 1] = {0};
    for (int cue = 0; cue < seen; cue++) {
        const int gesture = cue == REST ? REST_GESTURE : CUE_GESTURES[cue];
        const float *trained = PROFILE_MEANS + gesture * PROFILE;
        const float seconds = (float)holds->windows[cue] * EMGORIENT_STEP / EMGORIENT_RATE;
        const float counted = has(found->left_out, cue) ? 1e-9f : seconds;
        for (int other = 0; other <= cue; other++) {
            const float noise = other == cue ? TRIAL_NOISE + SECONDS_NOISE / counted : 0;
            kernel[TRIANGLE(cue) + other] = DRIFT_KERNEL[gesture * (CUES + 1) + other] + noise;
        }
        if (cue == REST)
            for (int i = 0; i < PROFILE; i++) profile[i] = rest_quantile(holds, i, 0.5f);
        else
            mean_profile(holds, cue, profile);
        rises[cue] = mean(profile, CHANNELS) - found->level - mean(trained, CHANNELS);
        correct_profile(found, profile, found->pulls[cue]);
        for (int i = 0; i < PROFILE; i++) found->pulls[cue][i] -= trained[i];
    }
    factorise(kernel, seen);
    for (int i = 0; i < PROFILE; i++) {
        float column[CUES + 1];
        for (int cue = 0; cue <= CUES; cue++) column[cue] = found->pulls[cue][i];
        solve(kernel, column, seen);
        for (int cue = 0; cue <= CUES; cue++) found->pulls[cue][i] = column[cue];
    }
    solve(kernel, rises, seen);
    const float effort = dot(EFFORT_KERNEL, rises, CUES + 1);
    found->effort = fabsf(effort) > SAME_EFFORT ? effort : 0;
    found->shown = (uint8_t)seen;
}

/* How far value `i` of the profile of a class, or of EVERY_GESTURE, has moved. */
static float drift_of(const emgorient_calibration *calibration, int k, int i)
{
    float drift = level_left_on(calibration);
    for (int cue = 0; cue <= CUES; cue++)
        drift += DRIFT_KERNEL[k * (CUES + 1) + cue] * calibration->pulls[cue][i];
    return drift;
}

/* The same for its log level. */
static float level_drift(const emgorient_calibration *calibration, int k)
{
    float sum = 0;
    for (int c = 0; c < CHANNELS; c++) sum += drift_of(calibration, k, c);
    return sum / CHANNELS;
}
