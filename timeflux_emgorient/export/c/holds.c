/* Gathering the gestures that the wearer holds for a calibration. */

enum { REST = EMGORIENT_CUE_REST };

void emgorient_cancel(emgorient *band) { memset(&band->holds, 0, sizeof band->holds); }

bool emgorient_hold(emgorient *band, int cue, uint32_t frames)
{
    emgorient_holds *holds = &band->holds;
    if (cue < 0 || cue > REST || frames > EMGORIENT_LONGEST_HOLD) return false;
    holds->cue = cue;
    holds->elapsed = 0;
    holds->first = (frames * UNSETTLED_START + 999) / 1000 + WINDOW - 1;
    holds->stop = frames - frames * UNSETTLED_END / 1000;
    return true;
}

/* Count a frame, and say whether a window that ends with it lies in the settled part of a hold. */
static bool advance_hold(emgorient_holds *holds)
{
    return holds->elapsed < holds->stop && holds->elapsed++ >= holds->first;
}

static int kept_count(const emgorient_holds *holds, int cue)
{
    return holds->windows[cue] ? (int)((holds->windows[cue] - 1) >> holds->halvings[cue]) + 1 : 0;
}

/* Keep `size` values of a window for a median. When `kept` is full, every second window goes. */
static void keep(emgorient_holds *holds, float *kept, const float *values, uint32_t size)
{
    const uint32_t index = holds->windows[holds->cue];
    uint32_t *halvings = &holds->halvings[holds->cue];
    if (index >> *halvings == EMGORIENT_KEPT) {
        for (uint32_t i = 2; i < EMGORIENT_KEPT; i += 2)
            memcpy(kept + i / 2 * size, kept + i * size, size * sizeof *kept);
        ++*halvings;
    }
    if (index >> *halvings << *halvings == index)
        memcpy(kept + (index >> *halvings) * size, values, size * sizeof *kept);
}

/* Orientation is estimated from values on a log scale, whose first row is the log amplitude. */
static void make_profile(const float *features, float *profile)
{
    const float least = 0.05f * mean(features, CHANNELS) + AMPLITUDE_FLOOR;
    for (int i = 0; i < PROFILE; i++)
        profile[i] = LOGARITHMIC ? features[i] : logf(features[i] + least);
}

/* Add a settled window, whose gaps have been filled. */
static void gather(emgorient_holds *holds, const float *features, uint32_t missing)
{
    float profile[PROFILE];
    make_profile(features, profile);
    if (holds->cue == REST) {
        keep(holds, holds->rest, profile, PROFILE);
    } else {
        for (int i = 0; i < PROFILE; i++) holds->sums[holds->cue][i] += profile[i];
        for (int c = 0; c < CHANNELS; c++) holds->gaps[c] += has(missing, c);
#if EMGORIENT_KEEPS_AMPLITUDES
        float amplitudes[CHANNELS];
        for (int c = 0; c < CHANNELS; c++)
            amplitudes[c] =
                LOGARITHMIC ? larger(expf(features[c]) - AMPLITUDE_FLOOR, 0) : features[c];
        keep(holds, holds->amplitudes[holds->cue], amplitudes, CHANNELS);
#endif
    }
    holds->windows[holds->cue]++;
}

static void mean_profile(const emgorient_holds *holds, int cue, float *profile)
{
    for (int i = 0; i < PROFILE; i++) profile[i] = holds->sums[cue][i] / (float)holds->windows[cue];
}

/* The mean of one row of a hold's profile. */
static float held_level(const emgorient_holds *holds, int cue, int row)
{
    return mean(holds->sums[cue] + row * CHANNELS, CHANNELS) / (float)holds->windows[cue];
}

static float rest_quantile(const emgorient_holds *holds, int i, float share)
{
    return quantile(holds->rest + i, kept_count(holds, REST), PROFILE, share);
}

/* The channels that were missing for most of the gestures. */
static uint32_t mostly_missing(const emgorient_holds *holds)
{
    uint32_t windows = 0, missing = 0;
    for (int cue = 0; cue < CUES; cue++) windows += holds->windows[cue];
    for (int c = 0; c < CHANNELS; c++) missing |= (uint32_t)(holds->gaps[c] > windows / 2) << c;
    return missing;
}
