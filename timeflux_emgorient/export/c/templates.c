/* The gestures as they should look on this wearing, and how far a movement is from each.
 *
 * The templates are numbered: each class as it sets in, then as it is held; all those turned one
 * electrode forwards, then backwards; and the poses of everyday activity. */

enum { POSES = 2 * GESTURES, FIRST_BACKGROUND = 3 * POSES };

/* Squared Mahalanobis distances per feature, to the classes in one of their two forms. */
typedef struct {
    float own[GESTURES];
    float turned; /* To the nearest turned gesture, which stands for those in between. */
} Likeness;

typedef struct {
    Likeness peaks, holds;
    float background;
} Distances;

/* Log levels on this wearing. */
typedef struct {
    float rest, louder;
} Levels;

static Levels levels_of(const emgorient_calibration *calibration)
{
    const int resting = RELAXED_CLASS < 0 ? EVERY_GESTURE : RELAXED_CLASS;
    return (Levels){RESTING_LEVEL + level_drift(calibration, resting),
                    level_drift(calibration, EVERY_GESTURE)};
}

static float peak_level(const Levels *levels, int k) { return PEAK_LEVELS[k] + levels->louder; }
static float hold_level(const Levels *levels, int k) { return HOLD_LEVELS[k] + levels->louder; }

/* From rest to a peak. */
static float span_of(const Levels *levels, int k)
{
    return larger(peak_level(levels, k) - levels->rest, LEAST_SPAN);
}

/* What a gesture's distance is divided by: more if the calibration did not show it. */
static float slack_of(const emgorient_calibration *calibration, int k)
{
    for (int cue = 0; cue < calibration->shown; cue++)
        if (k == (cue < CUES ? CUE_GESTURES[cue] : REST_GESTURE))
            return has(calibration->left_out, cue) ? UNSEEN : 1;
    return calibration->model ? UNSEEN : 1;
}

/* Write a template less the first class, since large values would cost precision. */
static void place_template(const emgorient_calibration *calibration, int number, float *profile)
{
    int k = number % GESTURES, roll = number < POSES ? 0 : number < 2 * POSES ? 1 : CHANNELS - 1;
    const float *trained = PROFILE_MEANS + k * PROFILE;
    if (number % POSES < GESTURES) trained = PEAK_PROFILES + k * PROFILE;
#if EMGORIENT_TEMPLATES > 6 * EMGORIENT_GESTURES
    if (number >= FIRST_BACKGROUND) {
        trained = BACKGROUND_PROFILES + (number - FIRST_BACKGROUND) * PROFILE;
        k = EVERY_GESTURE;
        roll = 0;
    }
#endif
    for (int row = 0; row < PROFILE; row += CHANNELS)
        for (int c = 0; c < CHANNELS; c++) {
            const int from = row + (c + roll) % CHANNELS;
            profile[row + c] = trained[from] + drift_of(calibration, k, from) -
                               PROFILE_MEANS[row + c] - level_left_on(calibration);
        }
}

/* A template's squared length, which takes most of the work of a distance. It is overwritten. */
static float template_square(emgorient_controller *control, const Guesses *guesses, int number,
                             float *profile)
{
#if EMGORIENT_KEEPS_SQUARES
    if (control->has_squares) return control->squares[number];
#endif
    drop_guesses(guesses, profile);
    const float square = square_length(MOVEMENT_PRECISION, profile, PROFILE);
#if EMGORIENT_KEEPS_SQUARES
    control->squares[number] = square;
#else
    (void)control;
    (void)number;
#endif
    return square;
}

/* From a corrected profile, which is overwritten. */
static void measure(emgorient_controller *control, const emgorient_calibration *calibration,
                    float *profile, Distances *distances)
{
    const Turn turn = turn_of(calibration);
    float weighed[PROFILE];
    Guesses guesses;
    find_guesses(&guesses, LOGARITHMIC ? control->missing : 0, &turn);
    use_precision(&guesses, MOVEMENT_PRECISION);
    for (int i = 0; i < PROFILE; i++) profile[i] -= PROFILE_MEANS[i] + level_left_on(calibration);
    drop_guesses(&guesses, profile);
    weigh(MOVEMENT_PRECISION, profile, weighed, PROFILE);
    const float square = dot(profile, weighed, PROFILE);
    distances->peaks.turned = distances->holds.turned = distances->background = INFINITY;
    for (int number = 0; number < EMGORIENT_TEMPLATES; number++) {
        const int k = number % GESTURES;
        Likeness *likeness = number % POSES < GESTURES ? &distances->peaks : &distances->holds;
        place_template(calibration, number, profile);
        float sum = square - 2 * dot(profile, weighed, PROFILE);
        sum += template_square(control, &guesses, number, profile);
        const float distance = larger(sum, 0) / (float)(PROFILE - guesses.count) + NEAREST;
        if (number < POSES)
            likeness->own[k] = distance;
        else if (number >= FIRST_BACKGROUND)
            distances->background = smaller(distances->background, distance);
        else if (k != RELAXED_CLASS)
            likeness->turned = smaller(likeness->turned, distance);
    }
    control->has_squares = true;
}
