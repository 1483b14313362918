/* Which gestures get out: all of them, or those between a wake and a sleep. */

/* No window says more than an end, and then a start, a wake or a sleep. */
static void say(emgorient_controller *control, emgorient_event_kind kind, int gesture)
{
    control->events[control->event_count++] = (emgorient_event){kind, gesture, control->confidence};
}

static void end_gesture(emgorient_controller *control)
{
    if (control->gesture != NONE) say(control, EMGORIENT_END, control->gesture);
    control->current = control->gesture = NONE;
    control->strength = 0;
}

static void announce(emgorient_controller *control, int k, float confidence)
{
    control->quiet = 0;
    control->confidence = confidence;
    if (k == control->wake) {
        control->awake = !control->awake;
        say(control, control->awake ? EMGORIENT_WAKE : EMGORIENT_SLEEP, k);
    } else if (control->awake) {
        control->gesture = k;
        say(control, EMGORIENT_START, k);
    }
}

/* Let a window pass. */
static void elapse(emgorient_controller *control)
{
    if (!control->patience || control->current != NONE || !control->awake) return;
    if (++control->quiet < control->patience) return;
    control->awake = false;
    control->confidence = 1;
    say(control, EMGORIENT_SLEEP, control->wake);
}
