/* What the detector sees of a movement. The measures are those of control/evidence.py, in order. */

enum { NONE = EMGORIENT_UNKNOWN, RECENT = EMGORIENT_RECENT, MEASURES = EMGORIENT_MEASURES };

/* What holds while one window is judged. */
typedef struct {
    const emgorient_calibration *calibration;
    Levels levels;
    float height; /* The log level over rest. */
    bool moving;
    Distances distances; /* This and the rest are written by `weigh_movement`. */
    float angles[GESTURES + 1], log_scores[GESTURES], votes[GESTURES];
} Evidence;

static int fewer(int a, int b) { return a < b ? a : b; }

/* `recent` is a ring. */
static emgorient_window *window_before(emgorient_controller *control, int back)
{
    return &control->recent[wrap(control->newest - back, RECENT)];
}

/* Where the decoder writes for `remember_window`: over the oldest, which is not read again. */
static emgorient_window *next_window(emgorient_controller *control)
{
    return window_before(control, -1);
}

static float lowest(const float *values, int count)
{
    float least = values[0];
    for (int i = 1; i < count; i++) least = smaller(least, values[i]);
    return least;
}

/* Of the way from rest to a typical gesture's peak. */
static float share_of(const Levels *levels, float level)
{
    return (level - levels->rest) / levels->typical;
}

static void forget_movement(emgorient_controller *control)
{
    control->recent_count = 0;
    control->candidate = control->last = NONE;
    control->run = control->letting_go = 0;
    memset(control->activity, 0, sizeof control->activity);
}

static void remember_window(emgorient_controller *control, Evidence *now)
{
    const float level = mean(next_window(control)->profile, CHANNELS);
    float *levels = control->levels;
    for (int i = EMGORIENT_LEVELS - 1; i >= 0; i--)
        levels[i] = i && control->recent_count ? levels[i - 1] : level;
    control->newest = (control->newest + 1) % RECENT;
    control->recent_count = fewer(control->recent_count + 1, RECENT);
    now->levels = levels_of(now->calibration);
    now->height = level - now->levels.rest;
    now->moving =
        control->recent_count == RECENT && now->height > MOVING_SHARE * now->levels.weakest;
    control->run = smaller(control->run + STEP_SECONDS, LONGEST_RUN_SECONDS);
    if (!now->moving) control->candidate = NONE;
    if (control->current != NONE) {
        control->last = control->current;
        control->letting_go = 1;
        return;
    }
    control->letting_go = larger(control->letting_go - STEP_SECONDS / LETTING_GO_SECONDS, 0);
    const int spans[3] = {1, RISE_WINDOWS, HISTORY_WINDOWS};
    for (int i = 0; i < 3; i++) {
        const float share = clip(share_of(&now->levels, lowest(levels, spans[i])), 0, 1);
        control->activity[i] +=
            smaller(STEP_SECONDS / ACTIVITY_SECONDS, 1) * (share - control->activity[i]);
    }
}

static void recent_profile(emgorient_controller *control, float *profile)
{
    memset(profile, 0, PROFILE * sizeof *profile);
    for (int at = 0; at < control->recent_count; at++)
        for (int i = 0; i < PROFILE; i++)
            profile[i] += window_before(control, at)->profile[i] / (float)control->recent_count;
}

/* Compare the latest windows with every gesture, and choose the candidate. */
static void weigh_movement(emgorient_controller *control, Evidence *now)
{
    const float count = (float)control->recent_count;
    float profile[PROFILE];
    recent_profile(control, profile);
    memset(now->log_scores, 0, sizeof now->log_scores);
    for (int at = 0; at < control->recent_count; at++) {
        const emgorient_window *window = window_before(control, at);
        for (int k = 0; k < GESTURES; k++)
            now->log_scores[k] += logf(window->scores[k] + LEAST_SCORE) / count;
    }
    find_angles(now->calibration, profile, now->angles);
    measure(control, now->calibration, profile, &now->distances);
    int best = NONE;
    for (int k = 0; k < GESTURES; k++) {
        now->votes[k] = SCORE_VOTE * now->log_scores[k] - ANGLE_VOTE * now->angles[k] -
                        DISTANCE_VOTE * (now->distances.peaks[k] + now->distances.holds[k]);
        if (now->moving && k != RELAXED_CLASS && (best == NONE || now->votes[k] > now->votes[best]))
            best = k;
    }
    if (best != control->candidate) control->run = 0;
    control->candidate = best;
}

static float *pattern_measures(const emgorient_controller *control, const Evidence *now, int k,
                               float *out)
{
    const float *peaks = now->distances.peaks, *holds = now->distances.holds;
    const float own = smaller(peaks[k], holds[k]), least = logf(LEAST_SCORE);
    const bool alone = GESTURES - (RELAXED_CLASS >= 0) < 2;
    float distance = FAR, angle = FAR, score = least, resting = least;
    float vote = alone ? now->votes[k] - FAR : -INFINITY;
    for (int j = 0; j < GESTURES; j++) {
        if (j == RELAXED_CLASS) resting = now->log_scores[j];
        if (j == RELAXED_CLASS || j == k) continue;
        distance = smaller(distance, smaller(peaks[j], holds[j]));
        angle = smaller(angle, now->angles[j]);
        score = larger(score, now->log_scores[j]);
        vote = larger(vote, now->votes[j]);
    }
    *out++ = own;
    *out++ = peaks[k] - holds[k];
    *out++ = distance - own;
    *out++ = now->distances.turned - own;
    *out++ = smaller(now->distances.background, FAR) - own;
    *out++ = now->angles[k];
    *out++ = angle - now->angles[k];
    *out++ = now->angles[GESTURES] - now->angles[k];
    *out++ = now->log_scores[k] - score;
    *out++ = now->log_scores[k] - resting;
    *out++ = now->votes[k] - vote;
    *out++ = k == control->candidate ? logf(1 + control->run / RUN_UNIT_SECONDS) : 0;
    return out;
}

static float *course_measures(const emgorient_controller *control, const Evidence *now, int k,
                              float *out)
{
    const Levels *known = &now->levels;
    const float *levels = control->levels, level = levels[0], span = span_of(known, k);
    const float top = largest(levels, RECENT + 1), low = lowest(levels, RISE_WINDOWS);
    const float lower = lowest(levels, HISTORY_WINDOWS);
    const int before = EARLIER_WINDOWS > FALL_WINDOWS ? EARLIER_WINDOWS - FALL_WINDOWS : 1;
    *out++ = now->height / span;
    *out++ = now->height / larger(hold_level(known, k) - known->rest, LEAST_SPAN);
    *out++ = top - peak_level(known, k);
    *out++ = level - hold_level(known, k);
    *out++ = span;
    *out++ = logf(span / known->typical);
    *out++ = (top - low) / span;
    *out++ = top - low;
    *out++ = top - lower;
    *out++ = level - levels[RECENT];
    *out++ = level - levels[BRIEF_WINDOWS];
    *out++ = largest(levels, FALL_WINDOWS) - level;
    *out++ = largest(levels, EARLIER_WINDOWS) - level;
    *out++ = largest(levels, RANGE_WINDOWS) - lowest(levels, RANGE_WINDOWS);
    *out++ = share_of(known, low);
    *out++ = share_of(known, lower);
    *out++ = share_of(known, mean(levels + FALL_WINDOWS, before));
    return out;
}

/* The measures of the movement, taken for the gesture `k`. */
static void find_measures(const emgorient_controller *control, const Evidence *now, int k,
                          float *measures)
{
    float *out = course_measures(control, now, k, pattern_measures(control, now, k, measures));
    for (int i = 0; i < 3; i++) *out++ = control->activity[i];
    *out++ = k == control->last ? 0 : control->letting_go;
    *out++ = now->calibration->model ? 1.0f : 0.0f;
    *out++ = is_unseen(now->calibration, k) ? 1.0f : 0.0f;
    *out++ = PRACTICE[0];
    *out = PRACTICE[1];
}
