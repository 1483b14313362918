/* The causal filter, as second-order sections, which stay accurate in single precision. */

/* Filter one channel's next sample. A NAN comes out as NAN and leaves the state sound. */
static float filter_sample(emgorient_filter *filter, float sample)
{
    if (!isnan(sample)) filter->last = sample;
    /* Filtering the change from the first sample starts it settled, and keeps an offset from
     * using up the precision. */
    if (!filter->started) filter->origin = filter->last;
    filter->started = true;
    float value = filter->last - filter->origin;
    for (int s = 0; s < EMGORIENT_SECTIONS; s++) {
        const float *b = SECTION_ZEROS + 2 * s, *a = SECTION_POLES + 2 * s, input = value;
        float *delays = filter->delays[s];
        value = input + delays[0];
        delays[0] = b[0] * input - a[0] * value + delays[1];
        delays[1] = b[1] * input - a[1] * value;
    }
    return isnan(sample) ? sample : FILTER_GAIN * value + OFFSET_GAIN * filter->origin;
}
