/* Smoother: the gesture changes only when the latest decisions all agree. */

static int smooth(emgorient_smoother *smoother, int gesture, float confidence)
{
    (void)confidence;
    if (gesture != smoother->latest[0]) smoother->count = 0;
    smoother->latest[0] = gesture;
    if (smoother->count < VOTES) smoother->count++;
    if (smoother->count == VOTES) smoother->published = gesture;
    return smoother->published;
}
