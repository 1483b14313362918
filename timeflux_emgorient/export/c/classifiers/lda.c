/* Classifier: linear discriminant analysis. */

static void score_gestures(const emgorient_calibration *calibration, const float *features,
                           uint32_t missing, float *logits)
{
    (void)calibration;
    (void)missing;
    for (int k = 0; k < GESTURES; k++)
        logits[k] = dot(WEIGHTS + k * FEATURES, features, FEATURES) + BIASES[k];
}
