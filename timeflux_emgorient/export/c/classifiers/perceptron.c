/* Classifier: a small fully connected network. */

static float activate(float value)
{
#if TANH_ACTIVATION
    return tanhf(value);
#else
    return larger(value, 0);
#endif
}

static void score_gestures(const emgorient_calibration *calibration, const float *features,
                           uint32_t missing, float *logits)
{
    float hidden[2][WIDEST_LAYER];
    const float *inputs = features, *weights = WEIGHTS, *bias = BIASES;
    (void)calibration;
    (void)missing;
    for (int layer = 0; layer < LAYERS; layer++) {
        const bool last = layer == LAYERS - 1;
        float *outputs = last ? logits : hidden[layer % 2];
        for (int unit = 0; unit < LAYER_SIZES[layer + 1]; unit++) {
            const float sum = dot(weights, inputs, LAYER_SIZES[layer]) + *bias++;
            outputs[unit] = last ? sum : activate(sum);
            weights += LAYER_SIZES[layer];
        }
        inputs = outputs;
    }
}
