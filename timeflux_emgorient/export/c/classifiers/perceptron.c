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
    const float *inputs = features, *step = WEIGHT_STEPS, *bias = BIASES;
    const int16_t *weight = WEIGHTS;
    (void)calibration;
    (void)missing;
    for (int layer = 0; layer < LAYERS; layer++) {
        const bool last = layer == LAYERS - 1;
        float *outputs = last ? logits : hidden[layer % 2];
        for (int unit = 0; unit < LAYER_SIZES[layer + 1]; unit++) {
            float sum = 0;
            for (int i = 0; i < LAYER_SIZES[layer]; i++) sum += (float)*weight++ * inputs[i];
            sum = sum * *step++ + *bias++;
            outputs[unit] = last ? sum : activate(sum);
        }
        inputs = outputs;
    }
}
