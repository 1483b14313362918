/* From samples to events. */

#define LONGEST_PATIENCE 1e6f /* Seconds. */

void emgorient_interrupt(emgorient_controller *control)
{
    control->event_count = 0;
    end_gesture(control);
    forget_movement(control);
    control->blank = 0;
}

void emgorient_init_controller(emgorient_controller *control)
{
    memset(control, 0, sizeof *control);
    control->gesture = control->wake = NONE;
    control->awake = true;
    emgorient_interrupt(control);
}

bool emgorient_set_sensitivity(emgorient_controller *control, float sensitivity)
{
    if (!(sensitivity >= 0 && sensitivity <= 1)) return false;
    control->least_odds = SENSITIVITY_RANGE * (0.5f - sensitivity);
    return true;
}

bool emgorient_set_wake(emgorient_controller *control, int gesture, float sleep_after)
{
    const bool wakes = gesture != NONE, sleeps = sleep_after != 0;
    if (wakes && (gesture < 0 || gesture >= GESTURES || gesture == RELAXED_CLASS)) return false;
    if (sleeps && !(wakes && sleep_after >= 0.1f && sleep_after <= LONGEST_PATIENCE)) return false;
    emgorient_interrupt(control);
    control->wake = gesture;
    control->awake = !wakes;
    /* The first window after that time, which rounding must not bring forward. */
    control->patience = sleeps ? (uint32_t)(sleep_after / STEP_SECONDS * 1.0000005f) + 1 : 0;
    return true;
}

/* FNV-1a. A copy, to see a new calibration by, would take hundreds of bytes. */
static uint32_t fingerprint(const emgorient_calibration *calibration)
{
    const unsigned char *bytes = (const unsigned char *)calibration;
    uint32_t hash = 2166136261u;
    for (size_t i = 0; i < sizeof *calibration; i++) hash = (hash ^ bytes[i]) * 16777619u;
    return hash;
}

bool emgorient_push_events(emgorient *band, emgorient_controller *control,
                           const float frame[EMGORIENT_CHANNELS], emgorient_decision *decision)
{
    emgorient_window *window = next_window(control);
    control->event_count = 0;
    if (!decode(band, frame, decision, window)) return false;
    const uint32_t calibration = fingerprint(&band->calibration);
    const bool changed = calibration != control->calibration, cued = band->holds.stop > 0;
    if (changed || decision->missing != control->missing) control->has_squares = false;
    control->calibration = calibration;
    control->missing = decision->missing;
    if (changed || cued) emgorient_interrupt(control);
    if (cued) return true;
    const bool blank = decision->gesture == EMGORIENT_UNKNOWN;
    if (blank)
        take_blank(control);
    else
        take_window(control, &band->calibration);
    elapse(control);
    control->strength = 0;
    if (!blank && control->gesture != NONE)
        control->strength = strength_of(&band->calibration, window->profile, control->gesture, 1);
    return true;
}
