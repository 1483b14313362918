/* Classifier: one Student-t distribution per gesture. The tables hold a sharp set for a band that
 * has not moved since training, then a broad set for one that was put on again. */

static void score_gestures(const emgorient_calibration *calibration, const float *features,
                           uint32_t missing, float *logits)
{
    const Turn turn = turn_of(calibration);
    Guesses guesses;
    find_guesses(&guesses, LOGARITHMIC ? missing : 0, &turn);
    const float power = (TAILS + (float)(FEATURES - guesses.count)) / 2;
    for (int k = 0; k < GESTURES; k++) {
        const int place = calibration->model ? GESTURES + k : k;
        const float *precision = PRECISIONS + place * TRIANGLE(FEATURES);
        float offset[FEATURES];
        for (int i = 0; i < FEATURES; i++) offset[i] = features[i] - CLASS_MEANS[k * FEATURES + i];
#if LOGARITHMIC
        for (int cue = 0; cue <= CUES; cue++)
            for (int i = 0; i < FEATURES; i++)
                offset[i] -= DRIFT_KERNEL[k * (CUES + 1) + cue] * calibration->pulls[cue][i];
#endif
        const float volume = VOLUMES[place] + use_precision(&guesses, precision);
        drop_guesses(&guesses, offset);
        const float distance = square_length(precision, offset, FEATURES);
        /* Without the log of TAILS, which is the same for every gesture. */
        logits[k] = -(power * log1pf(distance / TAILS) + volume) / TEMPERATURE;
    }
}
