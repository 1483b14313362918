/* From windows to one start and one end for each movement. */

/* The log odds from one of the detector's networks. `bytes` holds how many measures and units it
 * has, the number of each measure, and each unit's weights. `numbers` holds its offset, the bounds
 * of each measure, and each unit's bias and output weight. */
static float odds_of(const int8_t *bytes, const float *numbers, const emgorient_controller *control,
                     const Evidence *now, int k)
{
    const int inputs = *bytes++, units = *bytes++;
    float measures[MEASURES], odds = *numbers++;
    find_measures(control, now, k, measures);
    for (int i = 0; i < inputs; i++, numbers += 2) /* Their numbers rise, so none is overwritten. */
        measures[i] = clip((measures[*bytes++] - numbers[0]) / (numbers[1] - numbers[0]), 0, 1);
    for (int unit = 0; unit < units; unit++, numbers += 2) {
        float sum = numbers[0];
        for (int i = 0; i < inputs; i++) sum += (float)*bytes++ * measures[i];
        odds += larger(sum, 0) * numbers[1];
    }
    return odds;
}

/* Whether the movement is far more like another gesture, on a band that has just turned. */
static bool has_rival(emgorient_controller *control, const Evidence *now, int k)
{
    float own = now->distances.holds[k], rival = INFINITY;
    float profile[PROFILE], turned[PROFILE];
    Distances distances;
    if (own < logf(PLAIN_FIT)) return false;
    recent_profile(control, profile);
    for (int number = 0; number < 4 * CHANNELS; number++) {
        const int halves = number / 2;
        const Turn turn = {MATCHING_CURVE, (float)halves / 2, number % 2};
        const float degrees = (float)(fewer(halves, 2 * CHANNELS - halves) * 180) / CHANNELS;
        for (int row = 0; row < PROFILE / CHANNELS; row++)
            turn_row(&turn, row, profile + row * CHANNELS, turned + row * CHANNELS);
        measure(control, now->calibration, turned, &distances);
        const bool slip = !turn.reversed && degrees <= FAR_DEGREES;
        if (slip) own = smaller(own, distances.holds[k]);
        for (int j = 0; j < GESTURES; j++)
            if (!slip && j != k && j != REST_GESTURE) rival = smaller(rival, distances.holds[j]);
    }
    return own - rival >= LEEWAY;
}

/* Start the gesture that the movement looks most like, if its odds are high enough. */
static bool try_candidate(emgorient_controller *control, const Evidence *now)
{
    const int k = control->candidate;
    if (k == NONE || k == control->current) return false;
    const bool wakes = k == control->wake && !control->awake;
    const float least = control->least_odds + (wakes ? WAKE_ODDS : 0);
    if (odds_of(START_BYTES, START_NUMBERS, control, now, k) <= least) return false;
    if (has_rival(control, now, k)) return false;
    float sum = 0;
    end_gesture(control);
    control->current = k;
    control->age = control->over = 0;
    for (int at = 0; at < control->recent_count; at++) sum += window_before(control, at)->scores[k];
    announce(control, k, sum / (float)control->recent_count);
    return true;
}

/* One window of the gesture in progress. */
static void follow(emgorient_controller *control, Evidence *now)
{
    const int k = control->current;
    const float *scores = window_before(control, 0)->scores;
    control->age = (control->age + 1) % CHECK_WINDOWS;
    const bool plain = control->candidate == k && scores[k] >= largest(scores, GESTURES);
    if (control->age && !control->over && plain) return;
    weigh_movement(control, now);
    if (try_candidate(control, now)) return;
    const bool going_on = odds_of(HOLD_BYTES, HOLD_NUMBERS, control, now, k) > 0;
    control->over = going_on ? 0 : control->over + 1;
    if (control->over >= END_WINDOWS) end_gesture(control);
}

/* A window without a usable signal. */
static void take_blank(emgorient_controller *control)
{
    control->blank = fewer(control->blank + 1, BLANK_WINDOWS);
    if (control->blank == BLANK_WINDOWS) end_gesture(control);
}

static void take_window(emgorient_controller *control, const emgorient_calibration *calibration)
{
    Evidence now;
    now.calibration = calibration;
    control->blank = 0;
    remember_window(control, &now);
    if (control->current != NONE) {
        follow(control, &now);
    } else if (now.moving) {
        weigh_movement(control, &now);
        try_candidate(control, &now);
    }
}
