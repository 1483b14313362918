/* The gestures as they should look on this wearing, and how far a movement is from each.
 *
 * The templates are numbered: each class as it sets in, then as it is held; all those turned one
 * electrode forwards, then backwards; and the poses of everyday activity. */

enum { POSES = 2 * GESTURES, FIRST_BACKGROUND = 3 * POSES };

/* Logs of squared Mahalanobis distances per feature. */
typedef struct {
    float peaks[GESTURES], holds[GESTURES];
    float turned; /* To the nearest turned gesture, which stands for those in between. */
    float background;
} Distances;

/* Log levels on this wearing. */
typedef struct {
    float rest, louder;
    float weakest, typical; /* The least and the median span of a gesture. */
} Levels;

enum { RESTING_DRIFT = RELAXED_CLASS < 0 ? EVERY_GESTURE : RELAXED_CLASS };

static float peak_level(const Levels *levels, int k) { return PEAK_LEVELS[k] + levels->louder; }
static float hold_level(const Levels *levels, int k) { return HOLD_LEVELS[k] + levels->louder; }

/* From rest to a peak. */
static float span_of(const Levels *levels, int k)
{
    return larger(peak_level(levels, k) - levels->rest, LEAST_SPAN);
}

static Levels levels_of(const emgorient_calibration *calibration)
{
    const float rest = mean(RESTING_LOGS, CHANNELS) + level_drift(calibration, RESTING_DRIFT);
    Levels levels = {rest, level_drift(calibration, EVERY_GESTURE), 0, 0};
    float spans[GESTURES];
    int count = 0;
    for (int k = 0; k < GESTURES; k++)
        if (k != RELAXED_CLASS) spans[count++] = span_of(&levels, k);
    levels.weakest = ranked(spans, count, 1, 0);
    levels.typical = quantile(spans, count, 1, 0.5f);
    return levels;
}

/* Whether the band was put on again, and its calibration did not show a gesture. */
static bool is_unseen(const emgorient_calibration *calibration, int k)
{
    for (int cue = 0; cue < calibration->shown; cue++)
        if (k == (cue < CUES ? CUE_GESTURES[cue] : REST_GESTURE))
            return has(calibration->left_out, cue);
    return calibration->model != 0;
}

/* Replace log amplitudes by a unit vector of the muscles at work, whatever the effort. */
static void to_activation(const emgorient_calibration *calibration, float *logs)
{
    const float top = largest(logs, CHANNELS);
    float total = 0;
    for (int c = 0; c < CHANNELS; c++) {
        const float rest = RESTING_LOGS[c] + drift_of(calibration, RESTING_DRIFT, c);
        const float excess = 1 - expf(smaller(2 * (rest - logs[c]), 0));
        total += logs[c] = expf(logs[c] - top) * sqrtf(larger(excess, LEAST_EXCESS));
    }
    for (int c = 0; c < CHANNELS; c++) logs[c] = sqrtf(logs[c] / total);
}

/* The log of 1 less the cosine to each class's nearer activation, and then to an even one. */
static void find_angles(const emgorient_calibration *calibration, const float *profile, float *angles)
{
    float own[CHANNELS], theirs[CHANNELS];
    memcpy(own, profile, sizeof own);
    to_activation(calibration, own);
    angles[GESTURES] = logf(1 + LEAST_ANGLE - mean(own, CHANNELS) * sqrtf(CHANNELS));
    for (int number = 0; number < POSES; number++) {
        const int k = number % GESTURES;
        const float *trained = (number < GESTURES ? PEAK_PROFILES : PROFILE_MEANS) + k * PROFILE;
        for (int c = 0; c < CHANNELS; c++) theirs[c] = trained[c] + drift_of(calibration, k, c);
        to_activation(calibration, theirs);
        const float angle = logf(1 + LEAST_ANGLE - dot(own, theirs, CHANNELS));
        angles[k] = number < GESTURES ? angle : smaller(angles[k], angle);
    }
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
    distances->turned = distances->background = INFINITY;
    for (int number = 0; number < EMGORIENT_TEMPLATES; number++) {
        const int k = number % GESTURES;
        place_template(calibration, number, profile);
        float sum = square - 2 * dot(profile, weighed, PROFILE);
        sum += template_square(control, &guesses, number, profile);
        const float distance = logf(larger(sum, 0) / (float)(PROFILE - guesses.count) + NEAREST);
        if (number < POSES)
            (number < GESTURES ? distances->peaks : distances->holds)[k] = distance;
        else if (number >= FIRST_BACKGROUND)
            distances->background = smaller(distances->background, distance);
        else if (k != RELAXED_CLASS)
            distances->turned = smaller(distances->turned, distance);
    }
    control->has_squares = true;
}
