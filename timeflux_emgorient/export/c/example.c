/* Reads frames from standard input, as numbers with commas or spaces between them, and prints the
 * gesture whenever it changes. Given SECONDS, it first calibrates on that long a hold of each cue.
 *
 *     ./example [SECONDS] < samples.csv
 */
#include <stdio.h>
#include <stdlib.h>

#include "emgorient.h"

static emgorient band;

/* On a device, this waits for the converter. */
static bool read_frame(float frame[EMGORIENT_CHANNELS])
{
    for (int c = 0; c < EMGORIENT_CHANNELS; c++)
        if (scanf("%f ,", &frame[c]) != 1) return false;
    return true;
}

static emgorient_result calibrate(uint32_t frames)
{
    float frame[EMGORIENT_CHANNELS];
    emgorient_decision ignored;
    for (int cue = 0; cue < EMGORIENT_CUES; cue++) {
        printf("Hold: %s\n", emgorient_name(emgorient_cue_gesture(cue)));
        emgorient_hold(&band, cue, frames);
        for (uint32_t i = 0; i < frames && read_frame(frame); i++)
            emgorient_push(&band, frame, &ignored);
    }
    return emgorient_calibrate(&band);
}

int main(int argc, char **argv)
{
    float frame[EMGORIENT_CHANNELS];
    emgorient_decision decision;
    int shown = EMGORIENT_UNKNOWN;

    emgorient_init(&band);
    if (argc > 1) {
        const float frames = strtof(argv[1], NULL) * EMGORIENT_RATE + 0.5f;
        const bool sensible = frames >= 1 && frames <= (float)EMGORIENT_LONGEST_HOLD;
        const emgorient_result result = calibrate(sensible ? (uint32_t)frames : 0);
        puts(emgorient_explain(result));
        if (result != EMGORIENT_CALIBRATED) return EXIT_FAILURE;
        printf("Angle: %.0f%s\n", (double)band.calibration.angle,
               band.calibration.reversed ? ", reversed" : "");
    }
    while (read_frame(frame))
        if (emgorient_push(&band, frame, &decision) && decision.smoothed != shown) {
            shown = decision.smoothed;
            puts(emgorient_name(shown));
        }
    if (feof(stdin)) return EXIT_SUCCESS;
    fputs("The input is not all numbers. Leave out its header, times and labels.\n", stderr);
    return EXIT_FAILURE;
}
