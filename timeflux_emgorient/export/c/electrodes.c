/* Finding dead, saturated and lifted electrodes in blocks of raw EMG. */

enum { SOUND, DEAD, SATURATED, LIFTED };
enum { BLOCK = EMGORIENT_BLOCK, HISTORY = EMGORIENT_HISTORY };

static float weaker_neighbour(const float *ring, int c)
{
    return smaller(ring[wrap(c - 1, CHANNELS)], ring[(c + 1) % CHANNELS]);
}

static float stronger_neighbour(const float *ring, int c)
{
    return larger(ring[wrap(c - 1, CHANNELS)], ring[(c + 1) % CHANNELS]);
}

/* Measured from the first sample, so that a flat line gives exactly 0 at any offset. */
static float centred_rms(const float *block)
{
    float centre = 0, energy = 0;
    for (int i = 0; i < BLOCK; i++) centre += block[i] - block[0];
    centre /= BLOCK;
    for (int i = 0; i < BLOCK; i++) {
        const float centred = block[i] - block[0] - centre;
        energy += centred * centred;
    }
    return sqrtf(energy / BLOCK);
}

static bool is_clipped(const float *block)
{
    float low = block[0], high = block[0];
    int at_rails = 0;
    for (int i = 1; i < BLOCK; i++) {
        low = smaller(low, block[i]);
        high = larger(high, block[i]);
    }
    for (int i = 0; i < BLOCK; i++) at_rails += block[i] <= low || block[i] >= high;
    return 5 * at_rails > 2 * BLOCK;
}

static bool is_hum(const float *block, float rms)
{
    const float centre = mean(block, BLOCK);
    float energy = 0;
    for (int wave = 0; wave < MAINS_WAVES; wave++) {
        float part = 0;
        for (int i = 0; i < BLOCK; i++) part += (block[i] - centre) * MAINS[wave * BLOCK + i];
        energy += part * part;
    }
    return energy > 0.9f * rms * rms * BLOCK;
}

/* A channel stuck far from where the others sit is at its rail. */
static bool is_railed(const emgorient_monitor *monitor, const float *rms, int c)
{
    float firsts[CHANNELS];
    if (isnan(mean(rms, CHANNELS))) return false;
    for (int other = 0; other < CHANNELS; other++) firsts[other] = monitor->block[other][0];
    const float offset = fabsf(firsts[c] - quantile(firsts, CHANNELS, 1, 0.5f));
    const float size = fabsf(firsts[c]);
    return size > 0 && offset > 2 * quantile(rms, CHANNELS, 1, 0.5f) + size / 2;
}

/* What a channel's block shows on its own. A block with NAN shows no fault. */
static uint8_t block_fault(const emgorient_monitor *monitor, const float *rms, int c)
{
    const float stronger = stronger_neighbour(rms, c);
    if (rms[c] <= 0 || rms[c] < 0.03f * weaker_neighbour(rms, c))
        return is_railed(monitor, rms, c) ? SATURATED : DEAD;
    if (rms[c] > 2 * stronger && is_clipped(monitor->block[c])) return SATURATED;
    if (rms[c] > 25 * stronger) return LIFTED;
    return rms[c] > 3 * stronger && is_hum(monitor->block[c], rms[c]) ? LIFTED : SOUND;
}

/* Add a block's RMS to the history, and give each channel's highest over its lowest. */
static void remember_levels(emgorient_monitor *monitor, const float *rms, float *swings)
{
    for (int c = 0; c < CHANNELS; c++) {
        float *history = monitor->history[c], low = rms[c], high = rms[c];
        for (int i = 0; i < HISTORY; i++) {
            if (!monitor->started || i == monitor->oldest) history[i] = rms[c];
            low = smaller(low, history[i]);
            high = larger(high, history[i]);
        }
        swings[c] = high / (low + TINY);
    }
    monitor->started = true;
    monitor->oldest = (monitor->oldest + 1) % HISTORY;
}

static void judge_channel(emgorient_monitor *monitor, int c, uint8_t shown, float rms)
{
    /* Noise that is drowned by a strong gesture next door has not gone away. */
    const float failed_at = monitor->failed_at[c];
    if (!shown && rms < STEADY * failed_at && failed_at < STEADY * rms) shown = monitor->fault[c];
    if (!shown != !monitor->shown[c]) monitor->streak[c] = 0;
    if (monitor->streak[c] < UINT8_MAX) monitor->streak[c]++;
    monitor->shown[c] = shown;
    if (!monitor->fault[c] && shown && monitor->streak[c] >= BLOCKS_TO_FAIL[shown]) {
        monitor->fault[c] = shown;
        monitor->failed_at[c] = rms;
    } else if (!shown && monitor->streak[c] >= BLOCKS_TO_RECOVER) {
        monitor->fault[c] = SOUND;
    }
}

static void examine_block(emgorient_monitor *monitor)
{
    float rms[CHANNELS], swings[CHANNELS];
    uint8_t shown[CHANNELS];
    int affected = 0;
    for (int c = 0; c < CHANNELS; c++) rms[c] = centred_rms(monitor->block[c]);
    remember_levels(monitor, rms, swings);
    for (int c = 0; c < CHANNELS; c++) {
        shown[c] = block_fault(monitor, rms, c);
        if (!shown[c] && swings[c] < STEADY && weaker_neighbour(swings, c) > 6) shown[c] = LIFTED;
        affected += shown[c] != SOUND;
    }
    for (int c = 0; c < CHANNELS; c++) {
        /* When most of the ring is affected the band is off the arm: only flat lines are sure. */
        if (affected > MOST_MISSING && shown[c] == LIFTED) shown[c] = SOUND;
        judge_channel(monitor, c, shown[c], rms[c]);
    }
}

/* Take a frame, and replace the samples of faulty channels by NAN. */
static void monitor_frame(emgorient_monitor *monitor, float *frame)
{
    for (int c = 0; c < CHANNELS; c++) {
        monitor->block[c][monitor->filled] = frame[c];
        if (monitor->fault[c]) frame[c] = NAN;
    }
    if (++monitor->filled < BLOCK) return;
    monitor->filled = 0;
    examine_block(monitor);
}
