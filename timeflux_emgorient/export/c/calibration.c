/* Calibration from held gestures, and the reasons to refuse one. */

/* The mean of how much louder than in training the holds are, as a log gain. `other_units` says
 * whether they are too far from it for the same units. */
static float gesture_rise(const emgorient_holds *holds, bool *other_units)
{
    float rises[CUES];
    bool weaker = true, stronger = true;
    for (int cue = 0; cue < CUES; cue++) {
        const float *trained = PROFILE_MEANS + CUE_GESTURES[cue] * PROFILE;
        rises[cue] = held_level(holds, cue, 0) - mean(trained, CHANNELS);
        weaker = weaker && rises[cue] < -WEAKER_UNITS;
        stronger = stronger && rises[cue] > STRONGER_UNITS;
    }
    *other_units = weaker || stronger;
    return mean(rises, CUES);
}

/* Set the band's log gain. Returns as much of it as is known not to be a lack of effort. */
static float find_level(const emgorient_holds *holds, emgorient_calibration *found)
{
    bool other_units, known = false;
    float gain = found->level = gesture_rise(holds, &other_units);
    if (other_units) return gain;
#if REST_GESTURE >= 0
    if (holds->windows[REST]) { /* Effort leaves rest as it is. */
        float rise = -mean(PROFILE_MEANS + REST_GESTURE * PROFILE, CHANNELS);
        for (int c = 0; c < CHANNELS; c++) rise += rest_quantile(holds, c, 0.5f) / CHANNELS;
        gain = clip(rise, smaller(gain, 0), larger(gain, 0));
        known = true;
    }
#endif
    found->level = gain < -WEAKER_GAIN || gain > STRONGER_GAIN ? gain : 0;
    return known ? found->level : 0;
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

/* How much weaker than in training the hold of a cue is, on a band of log gain `level`. */
static float weakening_of(const emgorient_holds *holds, int cue, float level)
{
    const float peak = largest(holds->sums[cue], CHANNELS) / (float)holds->windows[cue];
    return trained_peak(CUE_GESTURES[cue]) - peak + level;
}

/* Whether the holds differ too much from each other to be all rest. */
static bool unlike_rest(const emgorient_holds *holds)
{
    float gaps[CHANNELS];
    for (int c = 0; c < CHANNELS; c++)
        gaps[c] = holds->sums[0][c] / (float)holds->windows[0] -
                  holds->sums[CUES - 1][c] / (float)holds->windows[CUES - 1];
    const float centre = mean(gaps, CHANNELS);
    return dot(gaps, gaps, CHANNELS) / CHANNELS - centre * centre > RESTING_CONTRAST;
}

/* Whether the hold of a cue was really rest. One that only might be is noted as a doubt. */
static bool is_still(const emgorient_holds *holds, const Matcher *matcher,
                     emgorient_calibration *found, int cue, float level, bool repeated)
{
    float profile[PROFILE];
    bool rose = !holds->windows[REST];
    mean_profile(holds, cue, profile);
    for (int c = 0; c < CHANNELS; c++)
        rose = rose || profile[c] - rest_quantile(holds, c, 0.25f) >= MIN_RISE;
    if (!rose) return true;
    const float weakening = weakening_of(holds, cue, level);
#if REST_GESTURE >= 0
    const float over_rest = largest(profile, CHANNELS) - level - trained_peak(REST_GESTURE);
    if (repeated && over_rest < weakening / 2) return true;
#endif
    if (repeated) return weakening > logf(3);
    /* A gentle gesture is as weak as rest, but keeps its shape. */
    if (weakening <= MAX_WEAKENING ||
        fit_of(matcher, CUE_GESTURES, cue, cue + 1, state_of(found)) >= GENTLE_FIT)
        return false;
    found->doubtful = true;
    /* If the holds are not all rest, the stronger shows the band's gain. */
    const float beside_other = weakening - weakening_of(holds, CUES - 1 - cue, level);
    return !unlike_rest(holds) || beside_other > MAX_WEAKENING;
}

static emgorient_result find_orientation(emgorient_holds *holds, emgorient_calibration *found)
{
    const uint32_t missing = mostly_missing(holds);
    Matcher matcher;
    if (count_channels(missing) > MOST_MISSING) return EMGORIENT_NO_DATA;
    for (int cue = 0; cue < CUES; cue++)
        if (holds->windows[cue] < FEWEST_WINDOWS) return EMGORIENT_NO_DATA;
    start_matcher(&matcher, holds, missing);
#if EMGORIENT_CUES == 2
    const bool wrong = judge(holds, &matcher, found) > WRONG;
    const bool repeated = look_alike(holds, &matcher, best_fit(&matcher, CUE_GESTURES));
#else
    const bool wrong = false, repeated = false;
#endif
    estimate(holds, &matcher, found);
    const float level = find_level(holds, found);
    for (int cue = 0; cue < CUES; cue++)
        if (is_still(holds, &matcher, found, cue, level, repeated)) return EMGORIENT_NO_MOVEMENT;
    if (repeated) return EMGORIENT_SAME_GESTURE;
    if (wrong) return EMGORIENT_WRONG_GESTURE;
    found->doubtful = found->doubtful || found->confidence < SURE_CONFIDENCE;
    const bool fits = best_fit(&matcher, matcher.gestures) >= MIN_FIT;
    return fits && found->confidence >= MIN_CONFIDENCE ? EMGORIENT_CALIBRATED : EMGORIENT_AMBIGUOUS;
}

emgorient_result emgorient_calibrate(emgorient *band)
{
    emgorient_calibration found = {.model = EMGORIENT_MODEL_ID};
    const emgorient_result result = find_orientation(&band->holds, &found);
    if (result == EMGORIENT_CALIBRATED) {
        find_pulls(&band->holds, &found);
        emgorient_restore(band, &found);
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
    memmove(&band->calibration, saved, sizeof *saved); /* Assigning would link memcpy as well. */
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
    case EMGORIENT_WRONG_GESTURE: return "One gesture looked like another. Follow each cue.";
    case EMGORIENT_AMBIGUOUS: break;
    }
    return "No one position fits clearly. Check that the band is snug.";
}
