/* Estimator: one whitened correlation over all angles and both directions. */

static void estimate(const emgorient_holds *holds, const Matcher *matcher,
                     emgorient_calibration *found)
{
    float fits[2 * GRID_STEPS], rival = -1;
    (void)holds;
    for (int state = 0; state < 2 * GRID_STEPS; state++)
        fits[state] = fit_of(matcher, matcher->gestures, 0, CUES, state);
    const int best = index_of_largest(fits, 2 * GRID_STEPS), step = best % GRID_STEPS;
    const float *circle = fits + (best - step), peak = fits[best];
    const float before = circle[wrap(step - 1, GRID_STEPS)];
    const float after = circle[(step + 1) % GRID_STEPS];
    const float offset = 0.5f * (before - after) / smaller(before - 2 * peak + after, -1e-12f);
    found->angle = wrap_angle(((float)step + clip(offset, -0.5f, 0.5f)) * 360 / GRID_STEPS);
    found->reversed = best >= GRID_STEPS;
    for (int state = 0; state < 2 * GRID_STEPS; state++) {
        const int ahead = wrap(state - best, GRID_STEPS);
        const bool distant = ahead >= RIVAL_STEPS && GRID_STEPS - ahead >= RIVAL_STEPS;
        if (distant || (state >= GRID_STEPS) != found->reversed) rival = larger(rival, fits[state]);
    }
    /* The share of the best distant rival's misfit that the peak explains. */
    found->confidence = clip((peak - rival) / (1.01f - rival), 0, 1);
}
