/* Calibration from held gestures, and the reasons to refuse one. */

/* The log gain that is due to other units than in training. */
static float unit_offset(const emgorient_holds *holds)
{
    float rises[CUES];
    bool weaker = true, stronger = true;
    for (int cue = 0; cue < CUES; cue++) {
        const float level = mean(holds->sums[cue], CHANNELS) / (float)holds->windows[cue];
        rises[cue] = level - mean(PROFILE_MEANS + CUE_GESTURES[cue] * PROFILE, CHANNELS);
        weaker = weaker && rises[cue] < -WEAKER_UNITS;
        stronger = stronger && rises[cue] > STRONGER_UNITS;
    }
    return weaker || stronger ? mean(rises, CUES) : 0;
}

#if EMGORIENT_CUES == 2
/* How unlike two shapes are: 0 for the same, 2 for unrelated. A level one is unlike even itself. */
static float contrast_of(float product, const float *squares)
{
    const float level_ones = (float)((squares[0] <= 0) + (squares[1] <= 0));
    return 2 * (1 - correlation(product, squares[0], squares[1])) + level_ones;
}

/* The contrast between the holds, over that between their gestures in training. */
static float relative_contrast(const emgorient_holds *holds, const Matcher *matcher)
{
    float shape[PROFILE], weighed[PROFILE], squares[2];
    mean_profile(holds, 1, shape);
    make_shape(matcher, shape);
    const float held = contrast_of(dot(matcher->weighed[0], shape, PROFILE), matcher->squares);
    squares[0] = make_template(matcher, CUE_GESTURES[0], 0, shape);
    weigh(SHAPE_PRECISION, shape, weighed, PROFILE);
    squares[1] = make_template(matcher, CUE_GESTURES[1], 0, shape);
    return held / (contrast_of(dot(weighed, shape, PROFILE), squares) + 1e-9f);
}

/* Whether the holds were one gesture, made again. `fit` is their best fit as two. */
static bool look_alike(const emgorient_holds *holds, const Matcher *matcher, float fit)
{
    const float contrast = relative_contrast(holds, matcher);
    if (contrast <= SAME_GESTURE) return true;
    for (int k = 0; contrast < MAYBE_SAME_GESTURE && k < GESTURES; k++) {
        const int twice[2] = {k, k};
        if (k != REST_GESTURE && best_fit(matcher, twice) > fit + 0.08f) return true;
    }
    return false;
}
#endif

static float trained_peak(int gesture)
{
    return largest(PROFILE_MEANS + gesture * PROFILE, CHANNELS);
}

/* Whether the hold of a cue was really rest. */
static bool is_still(const emgorient_holds *holds, const Matcher *matcher,
                     const emgorient_calibration *found, int cue, bool repeated)
{
    float profile[PROFILE];
    bool rose = !holds->windows[REST];
    mean_profile(holds, cue, profile);
    for (int c = 0; c < CHANNELS; c++)
        rose = rose || profile[c] - rest_quantile(holds, c, 0.25f) >= MIN_RISE;
    if (!rose) return true;
    const float peak = largest(profile, CHANNELS) - found->level;
    const float weakening = trained_peak(CUE_GESTURES[cue]) - peak;
#if REST_GESTURE >= 0
    if (repeated && peak - trained_peak(REST_GESTURE) < weakening / 2) return true;
#endif
    if (repeated) return weakening > logf(3);
    /* A gentle gesture is as weak as rest, but keeps its shape. */
    return weakening > MAX_WEAKENING &&
           fit_of(matcher, CUE_GESTURES, cue, cue + 1, state_of(found)) < GENTLE_FIT;
}

static emgorient_result find_orientation(const emgorient_holds *holds, emgorient_calibration *found)
{
    const uint32_t missing = mostly_missing(holds);
    Matcher matcher;
    if (count_channels(missing) > MOST_MISSING) return EMGORIENT_NO_DATA;
    for (int cue = 0; cue < CUES; cue++)
        if (holds->windows[cue] < FEWEST_WINDOWS) return EMGORIENT_NO_DATA;
    start_matcher(&matcher, holds, missing);
    estimate(holds, &matcher, found);
    found->level = unit_offset(holds);
    const float fit = best_fit(&matcher, CUE_GESTURES);
#if EMGORIENT_CUES == 2
    const bool repeated = look_alike(holds, &matcher, fit);
#else
    const bool repeated = false;
#endif
    for (int cue = 0; cue < CUES; cue++)
        if (is_still(holds, &matcher, found, cue, repeated)) return EMGORIENT_NO_MOVEMENT;
    if (repeated) return EMGORIENT_SAME_GESTURE;
    const bool clear = found->confidence >= MIN_CONFIDENCE && fit >= MIN_FIT;
    return clear ? EMGORIENT_CALIBRATED : EMGORIENT_AMBIGUOUS;
}

emgorient_result emgorient_calibrate(emgorient *band)
{
    emgorient_calibration found = {.model = EMGORIENT_MODEL_ID};
    const emgorient_result result = find_orientation(&band->holds, &found);
    if (result == EMGORIENT_CALIBRATED) {
        find_pulls(&band->holds, &found);
        band->calibration = found;
    }
    emgorient_cancel(band);
    return result;
}

bool emgorient_set_orientation(emgorient *band, float angle, bool reversed)
{
    if (!(fabsf(angle) <= 1e6f)) return false;
    band->calibration = (emgorient_calibration){
        .model = EMGORIENT_MODEL_ID,
        .angle = wrap_angle(angle),
        .reversed = reversed,
        .confidence = 1,
    };
    return true;
}

bool emgorient_restore(emgorient *band, const emgorient_calibration *saved)
{
    if (saved->model != EMGORIENT_MODEL_ID) return false;
    if (!(saved->angle >= 0 && saved->angle < 360)) return false;
    band->calibration = *saved;
    return true;
}

int emgorient_cue_gesture(int cue)
{
    return cue >= 0 && cue < CUES ? CUE_GESTURES[cue] : EMGORIENT_UNKNOWN;
}

const char *emgorient_explain(emgorient_result result)
{
    switch (result) {
    case EMGORIENT_CALIBRATED: return "Calibrated.";
    case EMGORIENT_NO_DATA: return "A gesture gave no usable signal. Hold each for longer.";
    case EMGORIENT_NO_MOVEMENT: return "No movement was seen. Make each gesture firmly.";
    case EMGORIENT_SAME_GESTURE: return "The two gestures looked the same. Follow each cue.";
    case EMGORIENT_AMBIGUOUS: break;
    }
    return "No one position fits clearly. Check that the band is snug.";
}
