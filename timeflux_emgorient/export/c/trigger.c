/* From windows to one start and one end for each movement. */

enum { GLANCE = EMGORIENT_GLANCE };

/* What holds while one window is judged. */
typedef struct {
    const emgorient_calibration *calibration;
    Levels levels;
    float height; /* The log level over rest. */
} Moment;

static int fewer(int a, int b) { return a < b ? a : b; }

/* `recent` is a ring. */
static emgorient_window *window_before(emgorient_controller *control, int back)
{
    return &control->recent[wrap(control->newest - back, GLANCE)];
}

/* Where the decoder writes for `take_window`: over the oldest, which is not read again. */
static emgorient_window *next_window(emgorient_controller *control)
{
    return window_before(control, -1);
}

static void remember_level(emgorient_controller *control, float level)
{
    memmove(control->levels + 1, control->levels, sizeof control->levels - sizeof level);
    control->levels[0] = level;
    control->level_count = fewer(control->level_count + 1, EMGORIENT_LEVELS);
}

static float lowest_level(const emgorient_controller *control, int windows)
{
    float lowest = INFINITY;
    for (int i = 0; i < fewer(windows, control->level_count); i++)
        lowest = smaller(lowest, control->levels[i]);
    return lowest;
}

static void make_guess(emgorient_controller *control, const Moment *now, Guess *guess)
{
    const float count = (float)control->recent_count;
    float profile[PROFILE] = {0}, logs[GESTURES] = {0}, votes[GESTURES], next = -INFINITY;
    for (int at = 0; at < control->recent_count; at++) {
        const emgorient_window *window = window_before(control, at);
        for (int i = 0; i < PROFILE; i++) profile[i] += window->profile[i] / count;
        for (int k = 0; k < GESTURES; k++) logs[k] += logf(window->scores[k] + LEAST_SCORE) / count;
    }
    measure(control, now->calibration, profile, &guess->distances);
    int best = RELAXED_CLASS == 0 ? 1 : 0;
    for (int k = 0; k < GESTURES; k++)
        votes[k] = logs[k] - DISTANCE_VOTE * logf(guess->distances.peaks.own[k]);
    for (int k = 0; k < GESTURES; k++)
        if (k != RELAXED_CLASS && votes[k] > votes[best]) best = k;
    guess->is_rest = false;
    for (int k = 0; k < GESTURES; k++) {
        if (k != best) next = larger(next, logs[k]);
        if (k == RELAXED_CLASS) guess->is_rest = votes[k] > votes[best];
    }
    guess->gesture = best;
    guess->odds = logs[best] - next;
}

static bool start_gesture(emgorient_controller *control, int k)
{
    float sum = 0;
    end_gesture(control);
    control->current = k;
    control->busy = 0;
    control->age = control->lost = control->rested = 0;
    for (int at = 0; at < control->recent_count; at++) sum += window_before(control, at)->scores[k];
    announce(control, k, sum / (float)control->recent_count);
    return true;
}

/* Start the guessed gesture if there is little enough doubt of it. `guess` may be NULL. */
static bool try_guess(emgorient_controller *control, const Moment *now, const Guess *guess)
{
    const int k = guess && !guess->is_rest ? guess->gesture : NONE;
    const float earlier = control->burst_doubt, *levels = control->levels;
    control->run = k == control->candidate ? control->run + 1 : 0;
    control->candidate = k;
    control->burst_doubt = INFINITY;
    if (k == NONE || k == control->current) return false;
    const float span = span_of(&now->levels, k), slack = slack_of(now->calibration, k);
    if (now->height <= OPEN_SHARE * span) return false;
    const int back = fewer(GLANCE, control->level_count - 1);
    const float growth = levels[0] - levels[back];
    const float common = DOUBT_RISING * positive(growth) + DOUBT_BUSY * control->busy;
    const bool wakes = k == control->wake && !control->awake, chained = control->current != NONE;
    if (!chained || wakes) {
        const float top = largest(levels, back + 1), lowest = lowest_level(control, RISE_WINDOWS);
        control->burst_doubt =
            common + doubt_of_pattern(guess, &guess->distances.peaks, slack) +
            doubt_of_burst(peak_level(&now->levels, k) - top, top - lowest,
                           top - lowest_level(control, EMGORIENT_LEVELS), span) +
            DOUBT_JUST_ENDED * positive(1 - control->since_end / LETTING_GO_SECONDS);
        /* Two windows in a row must agree. */
        float doubt = larger(control->burst_doubt, earlier), tolerance = BURST_TOLERANCE;
        if (wakes) {
            doubt += WAKE_BUSY * control->busy;
            tolerance = lowest - now->levels.rest < QUIET_SHARE * span ? WAKE_TOLERANCE : 0;
        }
        if (doubt < tolerance * control->leniency) return start_gesture(control, k);
    }
    if (control->run < FIRST_HOLD_WINDOWS || (wakes && !chained)) return false;
    const float held = smaller((float)control->run * STEP_SECONDS, LAST_HOLD) - FIRST_HOLD;
    const float tolerance = HOLD_TOLERANCE + HOLD_GROWTH * held + (chained ? CHAIN_TOLERANCE : 0);
    const float doubt = common + doubt_of_pattern(guess, &guess->distances.holds, slack) +
                        doubt_of_hold(hold_level(&now->levels, k) - levels[0], growth);
    return doubt < tolerance * control->leniency && start_gesture(control, k);
}

/* One window without a gesture in progress. */
static void watch(emgorient_controller *control, const Moment *now)
{
    float weakest = INFINITY;
    Guess guess;
    for (int k = 0; k < GESTURES; k++)
        if (k != RELAXED_CLASS) weakest = smaller(weakest, span_of(&now->levels, k));
    control->since_end += STEP_SECONDS;
    const bool moving = now->height > OPEN_SHARE * weakest;
    if (moving) make_guess(control, now, &guess);
    if (try_guess(control, now, moving ? &guess : NULL)) return;
    const float activity = clip(now->height / weakest, 0, 1);
    control->busy += (activity - control->busy) * smaller(STEP_SECONDS / BUSY_SECONDS, 1);
}

/* One window of the gesture in progress. */
static void follow(emgorient_controller *control, const Moment *now)
{
    const int k = control->current;
    const float *scores = window_before(control, 0)->scores;
    control->age = (control->age + 1) % CHECK_WINDOWS;
    if (!control->lost && control->age && scores[k] >= largest(scores, GESTURES)) {
        control->candidate = k;
        control->rested = 0;
    } else {
        Guess guess;
        make_guess(control, now, &guess);
        if (try_guess(control, now, &guess)) return;
        const float furthest = LOST_DISTANCE * slack_of(now->calibration, k);
        if (!(guess.distances.holds.own[k] < furthest && control->candidate == k))
            control->lost++;
        else if (control->lost)
            control->lost--;
        control->rested = guess.is_rest ? control->rested + 1 : 0;
    }
    const float least = CLOSE_SHARE * (hold_level(&now->levels, k) - now->levels.rest);
    if (control->lost > LOST_WINDOWS) {
        end_gesture(control);
    } else if (control->rested >= REST_WINDOWS || now->height < least) {
        end_gesture(control);
        control->since_end = 0;
        control->candidate = NONE;
    }
}

/* A window without a usable signal. */
static void take_blank(emgorient_controller *control)
{
    control->blank = fewer(control->blank + 1, BLANK_WINDOWS);
    if (control->blank == BLANK_WINDOWS) end_gesture(control);
}

static void take_window(emgorient_controller *control, const emgorient_calibration *calibration)
{
    const float level = mean(next_window(control)->profile, CHANNELS);
    const Levels levels = levels_of(calibration);
    const Moment now = {calibration, levels, level - levels.rest};
    if (!control->level_count) { /* A stream that opens within a gesture came from rest. */
        remember_level(control, smaller(level, levels.rest));
        for (int i = 0; i < GLANCE; i++) remember_level(control, level);
    }
    control->blank = 0;
    remember_level(control, level);
    control->newest = (control->newest + 1) % GLANCE;
    control->recent_count = fewer(control->recent_count + 1, GLANCE);
    if (control->current == NONE)
        watch(control, &now);
    else
        follow(control, &now);
}
