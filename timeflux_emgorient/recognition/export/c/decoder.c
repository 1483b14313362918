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
                     emgorient_decision *decision)
{
    float corrected[FEATURES], logits[GESTURES], odds = 0;
    correct(calibration, features, corrected);
    score_gestures(calibration, corrected, decision->missing, logits);
    const int best = index_of_largest(logits, GESTURES);
    for (int k = 0; k < GESTURES; k++) odds += expf(logits[k] - logits[best]);
    if (isnan(odds)) return;
    decision->gesture = best;
    decision->confidence = 1 / odds;
}

bool emgorient_push(emgorient *band, const float frame[EMGORIENT_CHANNELS],
                    emgorient_decision *decision)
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
        classify(&band->calibration, features, decision);
    }
    decision->smoothed = smooth(&band->smoother, decision->gesture, decision->confidence);
    slide_window(band);
    return true;
}

const char *emgorient_name(int gesture)
{
    return gesture >= 0 && gesture < GESTURES ? GESTURE_NAMES[gesture] : "unknown";
}
