/* Features: log amplitudes, and the matrix logarithm of the channel covariance. */

enum { AMPLITUDE_ROWS = 4, MOST_SWEEPS = 12 };

/* Turn rows p and q of a matrix through an angle. */
static void rotate_rows(float matrix[CHANNELS][CHANNELS], int p, int q, float cosine, float sine)
{
    for (int k = 0; k < CHANNELS; k++) {
        const float first = matrix[p][k], second = matrix[q][k];
        matrix[p][k] = cosine * first - sine * second;
        matrix[q][k] = sine * first + cosine * second;
    }
}

/* Jacobi's method for a positive definite matrix, which ends with its eigenvalues on its
 * diagonal. The rows of `vectors` become the eigenvectors. */
static void diagonalise(float matrix[CHANNELS][CHANNELS], float vectors[CHANNELS][CHANNELS])
{
    bool changed = true;
    for (int p = 0; p < CHANNELS; p++)
        for (int q = 0; q < CHANNELS; q++) vectors[p][q] = p == q ? 1.0f : 0.0f;
    for (int sweep = 0; changed && sweep < MOST_SWEEPS; sweep++) {
        changed = false;
        for (int p = 0; p < CHANNELS; p++)
            for (int q = p + 1; q < CHANNELS; q++) {
                const float pp = matrix[p][p], qq = matrix[q][q], pq = matrix[p][q];
                if (pq * pq <= 1e-14f * pp * qq) continue;
                const float half = (qq - pp) / 2, radius = sqrtf(half * half + pq * pq);
                const float tangent = pq / (half < 0 ? half - radius : half + radius);
                const float cosine = 1 / sqrtf(1 + tangent * tangent);
                rotate_rows(vectors, p, q, cosine, cosine * tangent);
                rotate_rows(matrix, p, q, cosine, cosine * tangent);
                matrix[p][p] = pp - tangent * pq;
                matrix[q][q] = qq + tangent * pq;
                matrix[p][q] = matrix[q][p] = 0;
                for (int k = 0; k < CHANNELS; k++) {
                    matrix[k][p] = matrix[p][k];
                    matrix[k][q] = matrix[q][k];
                }
                changed = true;
            }
    }
}

/* Write one channel's value in each of the first three rows. */
static void log_amplitudes(const float *x, float least, float *column)
{
    float sizes = 0, steps = 0, bends = 0;
    for (int i = 0; i < WINDOW; i++) sizes += fabsf(x[i]);
    for (int i = 1; i < WINDOW; i++) steps += fabsf(x[i] - x[i - 1]);
    for (int i = 2; i < WINDOW; i++) bends += fabsf((x[i] - x[i - 1]) - (x[i - 1] - x[i - 2]));
    column[0] = logf(sizes / WINDOW + least);
    column[CHANNELS] = logf(steps / (WINDOW - 1) + least);
    column[2 * CHANNELS] = logf(bends / (WINDOW - 2) + least);
}

/* Write the rows of logm(covariance + least^2 I) / 2. The covariance is overwritten. */
static void log_pairs(float covariance[CHANNELS][CHANNELS], float least, float *features)
{
    float vectors[CHANNELS][CHANNELS], logs[CHANNELS];
    /* In units of `least`, whose square may be too small for a float. */
    for (int p = 0; p < CHANNELS; p++) {
        for (int q = 0; q < CHANNELS; q++) covariance[p][q] = covariance[p][q] / least / least;
        covariance[p][p] += 1;
    }
    diagonalise(covariance, vectors);
    for (int k = 0; k < CHANNELS; k++) logs[k] = logf(larger(covariance[k][k], 1)) / 2;
    const float log_least = logf(least);
    for (int row = AMPLITUDE_ROWS; row < FEATURES / CHANNELS; row++)
        for (int p = 0; p < CHANNELS; p++) {
            const int q = (p + ROW_LAGS[row]) % CHANNELS;
            float sum = 0;
            for (int k = 0; k < CHANNELS; k++) sum += vectors[k][p] * logs[k] * vectors[k][q];
            features[row * CHANNELS + p] = p == q ? sum + log_least : sum;
        }
}

static void extract_features(const float *window, uint32_t missing, float *features)
{
    float covariance[CHANNELS][CHANNELS], power = 0;
    for (int p = 0; p < CHANNELS; p++) {
        for (int q = 0; q <= p; q++) {
            const bool known = !has(missing, p) && !has(missing, q);
            const float sum = known ? dot(window + p * WINDOW, window + q * WINDOW, WINDOW) : 0;
            covariance[p][q] = covariance[q][p] = sum / WINDOW;
        }
        power += covariance[p][p];
    }
    const float least = FLOOR_SHARE * sqrtf(power / CHANNELS) + TINY;
    for (int c = 0; c < CHANNELS; c++) {
        log_amplitudes(window + c * WINDOW, least, features + c);
        features[3 * CHANNELS + c] = logf(sqrtf(covariance[c][c]) + least);
    }
    log_pairs(covariance, least, features);
}
