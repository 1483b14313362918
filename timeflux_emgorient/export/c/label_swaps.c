/* Whether the two holds show other gestures than those that were cued. */

/* One account of which gesture each hold shows. */
typedef struct {
    int gestures[CUES];
    float lead; /* The log ratio of the cued reading's misfit to this one's. */
    float fit;
} Reading;

#if EMGORIENT_CUES == 2
/* From the best fit of a reading, and from how the holds' rows differ round the whole ring. */
static float misfit_of(const emgorient_holds *holds, int first, int second, float fit)
{
    enum { PROFILE_ROWS = PROFILE / CHANNELS };
    float gaps[PROFILE_ROWS];
    for (int row = 0; row < PROFILE_ROWS; row++) {
        const float *trained = PROFILE_MEANS + row * CHANNELS;
        gaps[row] = held_level(holds, 0, row) - held_level(holds, 1, row) -
                    mean(trained + first * PROFILE, CHANNELS) +
                    mean(trained + second * PROFILE, CHANNELS);
    }
    const float apart = square_length(ROW_PRECISION, gaps, PROFILE_ROWS) / PROFILE_ROWS;
    return logf(1 + LEAST_MISFIT - fit) + ROW_WEIGHT * logf(1 + apart);
}

/* The reading with the holds exchanged, and the best reading with one hold of another gesture. */
static Reading other_readings(const emgorient_holds *holds, const Matcher *matcher, Reading *other)
{
    const int a = CUE_GESTURES[0], b = CUE_GESTURES[1];
    const float held = matcher->squares[0] + matcher->squares[1];
    float fits[2][GESTURES], products[2][GESTURES], squares[GESTURES], shape[PROFILE], swap = -1;
    for (int k = 0; k < GESTURES; k++) fits[0][k] = fits[1][k] = -1;
    for (int state = 0; state < 2 * GRID_STEPS; state++) {
        for (int k = 0; k < GESTURES; k++) {
            squares[k] = make_template(matcher, k, state, shape);
            for (int cue = 0; cue < 2; cue++)
                products[cue][k] = dot(matcher->weighed[cue], shape, PROFILE);
        }
        const float exchanged = products[0][b] + products[1][a];
        swap = larger(swap, correlation(exchanged, held, squares[a] + squares[b]));
        for (int cue = 0; cue < 2; cue++)
            for (int k = 0, kept = cue ? a : b; k < GESTURES; k++) {
                const float product = products[cue][k] + products[1 - cue][kept];
                const float fit = correlation(product, held, squares[k] + squares[kept]);
                fits[cue][k] = larger(fits[cue][k], fit);
            }
    }
    const float cued = misfit_of(holds, a, b, fits[0][a]);
    *other = (Reading){{a, b}, -INFINITY, -1};
    for (int cue = 0; cue < 2; cue++)
        for (int k = 0; k < GESTURES; k++) {
            const int first = cue ? a : k, second = cue ? k : b;
            const float lead = cued - misfit_of(holds, first, second, fits[cue][k]);
            if (k != CUE_GESTURES[cue] && lead > other->lead)
                *other = (Reading){{first, second}, lead, fits[cue][k]};
        }
    return (Reading){{b, a}, SEES_SWAP ? cued - misfit_of(holds, b, a, swap) : -INFINITY, swap};
}

static void exchange(void *pair, size_t size)
{
    unsigned char *bytes = pair;
    for (size_t i = 0; i < size; i++) {
        const unsigned char first = bytes[i];
        bytes[i] = bytes[size + i];
        bytes[size + i] = first;
    }
}

/* Put a swap right, and note any doubt. Returns how far one wrong gesture leads. */
static float judge(emgorient_holds *holds, Matcher *matcher, emgorient_calibration *found)
{
    Reading other;
    Reading swap = other_readings(holds, matcher, &other);
    const float needed = swap.fit > OWN_FIT ? SWAPPED : STRANGER_SWAPPED;
    found->swapped = swap.lead > larger(needed, other.lead - SWAP_IS_LIKELIER);
    if (found->swapped) {
        exchange(holds->sums, sizeof *holds->sums);
        exchange(holds->windows, sizeof *holds->windows);
        exchange(holds->halvings, sizeof *holds->halvings);
#if EMGORIENT_KEEPS_AMPLITUDES
        exchange(holds->amplitudes, sizeof *holds->amplitudes);
#endif
        exchange(matcher->weighed, sizeof *matcher->weighed);
        exchange(matcher->squares, sizeof *matcher->squares);
        swap = other_readings(holds, matcher, &other);
    }
    found->doubtful = other.lead > MAYBE_WRONG || swap.lead > MAYBE_SWAPPED;
    const int first = other.gestures[0], second = other.gestures[1];
    if (other.lead > LIKELY_WRONG && first != second && first != REST_GESTURE &&
        second != REST_GESTURE) {
        memcpy(matcher->gestures, other.gestures, sizeof other.gestures);
        found->left_out = first != CUE_GESTURES[0] ? 1 : 2;
    }
    return other.lead;
}
#endif
