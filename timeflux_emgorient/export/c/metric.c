/* Mahalanobis lengths that leave out whatever a missing channel makes a guess.
 * A symmetric matrix is stored as its lower triangle, row by row. */

#define TRIANGLE(size) ((size) * ((size) + 1) / 2)

static float entry(const float *matrix, int i, int j)
{
    return i < j ? matrix[TRIANGLE(j) + i] : matrix[TRIANGLE(i) + j];
}

/* x' M x. */
static float square_length(const float *matrix, const float *x, int size)
{
    float sum = 0;
    for (int i = 0; i < size; i++) {
        const float *row = matrix + TRIANGLE(i);
        sum += x[i] * (2 * dot(row, x, i) + row[i] * x[i]);
    }
    return larger(sum, 0);
}

/* M x. */
static void weigh(const float *matrix, const float *x, float *weighed, int size)
{
    for (int i = 0; i < size; i++) {
        const float *row = matrix + TRIANGLE(i);
        weighed[i] = dot(row, x, i + 1);
        for (int j = 0; j < i; j++) weighed[j] += row[j] * x[i];
    }
}

/* Replace a matrix by its Cholesky factor, and return half its log determinant. */
static float factorise(float *matrix, int size)
{
    float volume = 0;
    for (int i = 0; i < size; i++) {
        float *row = matrix + TRIANGLE(i);
        for (int j = 0; j < i; j++)
            row[j] = (row[j] - dot(row, matrix + TRIANGLE(j), j)) / matrix[TRIANGLE(j) + j];
        row[i] = sqrtf(larger(row[i] - dot(row, row, i), 1e-7f * row[i]));
        volume += logf(row[i]);
    }
    return volume;
}

/* Replace x by the inverse of a factorised matrix times x. */
static void solve(const float *factor, float *x, int size)
{
    for (int i = 0; i < size; i++)
        x[i] = (x[i] - dot(factor + TRIANGLE(i), x, i)) / factor[TRIANGLE(i) + i];
    for (int i = size - 1; i >= 0; i--) {
        x[i] /= factor[TRIANGLE(i) + i];
        for (int j = 0; j < i; j++) x[j] -= factor[TRIANGLE(i) + j] * x[i];
    }
}

/* The directions in which a profile is a guess. Each lies within one row. */
typedef struct {
    int count, starts[MOST_GAPS];
    float directions[MOST_GAPS][CHANNELS];
    const float *precision;
    float factor[TRIANGLE(MOST_GAPS)]; /* Of the precision among the directions. */
} Guesses;

static void find_guesses(Guesses *guesses, uint32_t missing, const Turn *turn)
{
    guesses->count = 0;
    for (int row = 0; missing && row < PROFILE / CHANNELS; row++)
        for (int c = 0; c < CHANNELS; c++) {
            if (!is_gap(missing, row, c)) continue;
            float unit[CHANNELS] = {0};
            unit[c] = 1;
            turn_row(turn, row, unit, guesses->directions[guesses->count]);
            guesses->starts[guesses->count++] = row * CHANNELS;
        }
}

/* Prepare `drop_guesses`. Returns what leaving them out adds to half the log determinant of the
 * covariance, but for a term that is the same for every precision. */
static float use_precision(Guesses *guesses, const float *precision)
{
    guesses->precision = precision;
    for (int i = 0; i < guesses->count; i++) {
        float weighed[CHANNELS] = {0};
        for (int j = 0; j <= i; j++) {
            const int start = guesses->starts[j];
            const bool new_row = !j || start != guesses->starts[j - 1];
            for (int a = 0; new_row && a < CHANNELS; a++) {
                weighed[a] = 0;
                for (int b = 0; b < CHANNELS; b++)
                    weighed[a] += entry(precision, start + a, guesses->starts[i] + b) *
                                  guesses->directions[i][b];
            }
            guesses->factor[TRIANGLE(i) + j] = dot(weighed, guesses->directions[j], CHANNELS);
        }
    }
    return factorise(guesses->factor, guesses->count);
}

/* Move a profile along the guessed directions to where it is shortest. */
static void drop_guesses(const Guesses *guesses, float *profile)
{
    float weighed[PROFILE], moves[MOST_GAPS];
    if (!guesses->count) return;
    weigh(guesses->precision, profile, weighed, PROFILE);
    for (int i = 0; i < guesses->count; i++)
        moves[i] = dot(guesses->directions[i], weighed + guesses->starts[i], CHANNELS);
    solve(guesses->factor, moves, guesses->count);
    for (int i = 0; i < guesses->count; i++)
        for (int c = 0; c < CHANNELS; c++)
            profile[guesses->starts[i] + c] -= moves[i] * guesses->directions[i][c];
}
