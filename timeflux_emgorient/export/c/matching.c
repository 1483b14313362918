/* Comparing the shape of the held gestures with the reference, on a grid of orientations.
 * A state is a point of the grid: every angle unreversed, then every angle reversed. */

typedef struct {
    Guesses guesses;
    float weighed[CUES][PROFILE]; /* Its dot product with a shape is their inner product. */
    float squares[CUES];
    int gestures[CUES]; /* What each hold is taken for. */
} Matcher;

/* Make a profile ready for SHAPE_PRECISION, and return its squared length. */
static float make_shape(const Matcher *matcher, float *profile)
{
    /* The level of a row does not count, and would cost precision. */
    for (int i = PROFILE - 1; i >= 0; i--) profile[i] -= profile[i - i % CHANNELS];
    drop_guesses(&matcher->guesses, profile);
    return square_length(SHAPE_PRECISION, profile, PROFILE);
}

static void start_matcher(Matcher *matcher, const emgorient_holds *holds, uint32_t missing)
{
    const Turn none = {MATCHING_CURVE, 0, false};
    find_guesses(&matcher->guesses, missing, &none);
    use_precision(&matcher->guesses, SHAPE_PRECISION);
    for (int cue = 0; cue < CUES; cue++) {
        float shape[PROFILE];
        matcher->gestures[cue] = CUE_GESTURES[cue];
        mean_profile(holds, cue, shape);
        matcher->squares[cue] = make_shape(matcher, shape);
        weigh(SHAPE_PRECISION, shape, matcher->weighed[cue], PROFILE);
    }
}

/* A gesture's shape as the band would see it in a state. Returns its squared length. */
static float make_template(const Matcher *matcher, int gesture, int state, float *shape)
{
    const bool reversed = state >= GRID_STEPS;
    const float channels = (float)(state % GRID_STEPS * CHANNELS) / GRID_STEPS;
    const Turn inverse = {MATCHING_CURVE, reversed ? channels : -channels, reversed};
    for (int at = 0; at < PROFILE; at += CHANNELS)
        turn_row(&inverse, at / CHANNELS, PROFILE_MEANS + gesture * PROFILE + at, shape + at);
    return make_shape(matcher, shape);
}

static float correlation(float product, float first_square, float second_square)
{
    return product / ((sqrtf(first_square) + 1e-12f) * (sqrtf(second_square) + 1e-12f));
}

/* How well the holds of the cues `first` to `stop` - 1 fit the `gestures` of those cues. */
static float fit_of(const Matcher *matcher, const int *gestures, int first, int stop, int state)
{
    float product = 0, held = 0, trained = 0, shape[PROFILE];
    for (int cue = first; cue < stop; cue++) {
        trained += make_template(matcher, gestures[cue], state, shape);
        product += dot(matcher->weighed[cue], shape, PROFILE);
        held += matcher->squares[cue];
    }
    return correlation(product, held, trained);
}

/* The best fit of all holds over the grid. */
static float best_fit(const Matcher *matcher, const int *gestures)
{
    float best = -1;
    for (int state = 0; state < 2 * GRID_STEPS; state++)
        best = larger(best, fit_of(matcher, gestures, 0, CUES, state));
    return best;
}

static int state_of(const emgorient_calibration *found)
{
    const int step = (int)(found->angle / 360 * GRID_STEPS + 0.5f) % GRID_STEPS;
    return found->reversed ? GRID_STEPS + step : step;
}
