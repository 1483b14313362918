/* Reasons to doubt that a movement is a gesture. They add up, and a small sum starts it. */

/* The gesture that the latest windows look most like. */
typedef struct {
    int gesture;
    bool is_rest;
    float odds; /* The classifier's log odds for it, against the next class. */
    Distances distances;
} Guess;

static float positive(float value) { return larger(value, 0); }

/* How unlike its gesture a guess is, in one form. */
static float doubt_of_pattern(const Guess *guess, const Likeness *likeness, float slack)
{
    const float distance = likeness->own[guess->gesture];
    const float background = guess->distances.background;
    float rival = INFINITY;
    for (int k = 0; k < GESTURES; k++)
        if (k != guess->gesture) rival = smaller(rival, likeness->own[k]);
    return DOUBT_DISTANCE * (distance / slack) * (distance / slack) +
           DOUBT_RIVAL * positive(DOUBT_CLEAR_OF_RIVAL - logf(rival / distance)) +
           DOUBT_TURNED * positive(DOUBT_CLEAR_OF_TURNED - logf(likeness->turned / distance)) +
           DOUBT_BACKGROUND * positive(DOUBT_CLEAR_OF_BACKGROUND - logf(background / distance)) +
           DOUBT_UNSURE * positive(DOUBT_SURE - guess->odds);
}

/* How unlike a gesture from rest the course of the log level is. */
static float doubt_of_burst(float below_peak, float rise, float longer_rise, float span)
{
    return DOUBT_WEAK_BURST * positive(below_peak) + DOUBT_SLOW * positive(1 - rise / span) +
           DOUBT_RESTLESS * positive(1 - longer_rise / span) +
           DOUBT_SMALL * positive(DOUBT_LARGE_RISE - rise);
}

/* How unlike a steady hold it is. */
static float doubt_of_hold(float below_hold, float growth)
{
    return DOUBT_WEAK_HOLD * positive(below_hold) + DOUBT_FADING * positive(-growth);
}
