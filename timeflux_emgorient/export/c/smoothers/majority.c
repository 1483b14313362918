/* Smoother: the most common of the latest decisions. A tie goes to the more recent. */

static int smooth(emgorient_smoother *smoother, int gesture, float confidence)
{
    int *latest = smoother->latest, votes[GESTURES + 1] = {0};
    memmove(latest + 1, latest, sizeof smoother->latest - sizeof *latest);
    latest[0] = confidence >= LEAST_VOTING_CONFIDENCE ? gesture : EMGORIENT_UNKNOWN;
    if (smoother->count < EMGORIENT_REMEMBERED) smoother->count++;
    for (int i = 0; i < smoother->count; i++) votes[latest[i] + 1]++;
    smoother->published = latest[0];
    for (int i = 0; i < smoother->count; i++)
        if (votes[latest[i] + 1] > votes[smoother->published + 1]) smoother->published = latest[i];
    return smoother->published;
}
