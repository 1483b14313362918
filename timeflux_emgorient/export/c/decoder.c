/* From samples to decisions. */

/* Squares of larger samples, summed over a window, could overflow. */
#define LARGEST_SAMPLE 1e15f

void emgorient_init(emgorient *band)
{
    memset(band, 0, sizeof *band);
    band->smoother.published = EMGORIENT_UNKNOWN;
}

/* Monitor and filter a frame, and add it to the window. */
static void take_frame(emgorient *band, const float *frame)
{
    float samples[CHANNELS];
    for (int c = 0; c < CHANNELS; c++)
        samples[c] = fabsf(frame[c]) < LARGEST_SAMPLE ? frame[c] : NAN;
#if EMGORIENT_CHECKS_ELECTRODES
    monitor_frame(&band->monitor, samples);
#endif
    for (int c = 0; c < CHANNELS; c++) {
#if EMGORIENT_SECTIONS
        samples[c] = filter_sample(&band->filters[c], samples[c]);
#endif
        if (band->broken_for[c]) band->broken_for[c]--;
        if (isnan(samples[c])) band->broken_for[c] = WINDOW;
        band->window[c * WINDOW + band->filled] = isnan(samples[c]) ? 0 : samples[c];
    }
    band->filled++;
}

static void slide_window(emgorient *band)
{
    const size_t staying = sizeof band->window - EMGORIENT_STEP * sizeof *band->window;
    /* What this moves from one channel into the next is overwritten before it is read. */
    memmove(band->window, band->window + EMGORIENT_STEP, staying);
    band->filled -= EMGORIENT_STEP;
}

static void classify(const emgorient_calibration *calibration, const float *features,
                     emgorient_decision *decision, emgorient_window *window)
{
    float corrected[FEATURES], *scores = window->scores, odds = 0;
    correct(calibration, features, corrected);
    score_gestures(calibration, corrected, decision->missing, scores);
    const int best = index_of_largest(scores, GESTURES);
    const float top = scores[best];
    for (int k = 0; k < GESTURES; k++) odds += scores[k] = expf(scores[k] - top);
    if (isnan(odds)) return;
    for (int k = 0; k < GESTURES; k++) scores[k] /= odds;
    /* A spline can swing below zero. */
    for (int c = 0; !LOGARITHMIC && c < CHANNELS; c++) corrected[c] = larger(corrected[c], 0);
    make_profile(corrected, window->profile);
    decision->gesture = best;
    decision->confidence = scores[best];
    decision->strength = strength_of(calibration, window->profile, best, scores[best]);
}

/* As emgorient_push. It also fills in `window`, unless the gesture is unknown. */
static bool decode(emgorient *band, const float *frame, emgorient_decision *decision,
                   emgorient_window *window)
{
    const bool settled = advance_hold(&band->holds);
    take_frame(band, frame);
    if (band->filled < WINDOW) return false;
    *decision = (emgorient_decision){.gesture = EMGORIENT_UNKNOWN};
    for (int c = 0; c < CHANNELS; c++)
        decision->missing |= (uint32_t)(band->broken_for[c] > 0) << c;
    if (count_channels(decision->missing) <= MOST_MISSING) {
        float features[FEATURES];
        extract_features(band->window, decision->missing, features);
        if (decision->missing) fill_gaps(decision->missing, features);
        if (settled) gather(&band->holds, features, decision->missing);
        classify(&band->calibration, features, decision, window);
    }
    decision->smoothed = smooth(&band->smoother, decision->gesture, decision->confidence);
    slide_window(band);
    return true;
}

bool emgorient_push(emgorient *band, const float frame[EMGORIENT_CHANNELS],
                    emgorient_decision *decision)
{
    emgorient_window window;
    return decode(band, frame, decision, &window);
}

const char *emgorient_name(int gesture)
{
    return gesture >= 0 && gesture < GESTURES ? GESTURE_NAMES[gesture] : "unknown";
}
