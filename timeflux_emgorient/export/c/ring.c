/* Ring geometry. A vector is rows laid end to end, each with one value per channel. */

static int wrap(int index, int size) { return (index % size + size) % size; }

/* Degrees in [0, 360), to a hundredth. */
static float wrap_angle(float angle)
{
    return (float)wrap((int)floorf(angle * 100 + 0.5f), 36000) / 100;
}

/* The value at `position`, counted in channels, of a ring that may first be mirrored.
 * `curve` holds a count of intervals and then, for each interval and channel, a cubic for that
 * channel's weight. A single interval stands for all, turned. */
static float read_ring(const float *curve, const float *ring, bool mirrored, float position)
{
    const float whole = floorf(position), t = position - whole;
    const int interval = wrap((int)whole, CHANNELS), first = curve[0] > 1 ? 0 : interval;
    const float *cubic = curve + 1 + (interval - first) * CHANNELS * 4;
    float sum = 0;
    for (int i = 0; i < CHANNELS; i++, cubic += 4) {
        const int c = (first + i) % CHANNELS;
        const float weight = cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3]));
        sum += weight * ring[mirrored && c ? CHANNELS - c : c];
    }
    return sum;
}

typedef struct {
    const float *curve;
    float channels; /* The angle. */
    bool reversed;
} Turn;

/* Take one row from the worn ring to the reference ring. */
static void turn_row(const Turn *turn, int row, const float *worn, float *turned)
{
    /* Reversal swaps the ends of a channel pair, which moves it by its lag. */
    const int lag = turn->reversed ? ROW_LAGS[row] : 0;
    for (int c = 0; c < CHANNELS; c++)
        turned[c] = read_ring(turn->curve, worn, turn->reversed, (float)(c + lag) - turn->channels);
}

static Turn turn_of(const emgorient_calibration *calibration)
{
    Turn turn = {CORRECTION_CURVE, calibration->angle * CHANNELS / 360, calibration->reversed};
#if NEAREST_CHANNEL /* Half-way between two channels, the higher worn one is read. */
    turn.channels = floorf(turn.channels + (turn.reversed ? 0.50001f : 0.49999f));
#endif
    return turn;
}

/* Features as if the band were in the reference position. */
static void correct(const emgorient_calibration *calibration, const float *worn, float *corrected)
{
    const Turn turn = turn_of(calibration);
    for (int row = 0; row < FEATURES / CHANNELS; row++) {
        float *turned = corrected + row * CHANNELS;
        turn_row(&turn, row, worn + row * CHANNELS, turned);
        for (int c = 0; c < CHANNELS; c++) turned[c] -= ROW_GAINS[row] * calibration->level;
    }
}

/* Whether value `c` of a row depends on a missing channel. */
static bool is_gap(uint32_t missing, int row, int c)
{
    return has(missing, c % CHANNELS) || has(missing, (c + ROW_LAGS[row]) % CHANNELS);
}

/* Bridge each gap with a line. At most MOST_MISSING channels may be missing. */
static void fill_gaps(uint32_t missing, float *features)
{
    for (int row = 0; row < FEATURES / CHANNELS; row++) {
        float *ring = features + row * CHANNELS;
        for (int c = 0; c < CHANNELS; c++) {
            int back = 1, ahead = 1;
            if (!is_gap(missing, row, c)) continue;
            while (is_gap(missing, row, c + CHANNELS - back)) back++;
            while (is_gap(missing, row, c + ahead)) ahead++;
            const float from = ring[wrap(c - back, CHANNELS)], to = ring[(c + ahead) % CHANNELS];
            ring[c] = from + (to - from) * (float)back / (float)(back + ahead);
        }
    }
}
