/* Runs exported code on commands from standard input. Frames follow "push" as binary floats. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "emgorient.h"

static emgorient band;
static long pushed;

static void push(int frames)
{
    float frame[EMGORIENT_CHANNELS];
    emgorient_decision d;
    for (; frames; frames--, pushed++) {
        if (fread(frame, sizeof frame, 1, stdin) != 1) abort();
        if (emgorient_push(&band, frame, &d))
            printf("decision %ld %d %.9f %d %lu\n", pushed, d.gesture, (double)d.confidence,
                   d.smoothed, (unsigned long)d.missing);
    }
}

/* As after a loss of power, with the calibration saved; `fill` then overwrites what was saved. */
static void restart(int fill)
{
    emgorient_calibration saved = band.calibration;
    if (fill >= 0) memset(&saved, fill, sizeof saved);
    emgorient_init(&band);
    pushed = 0;
    printf("restart %d\n", emgorient_restore(&band, &saved));
}

static void print_names(void)
{
    for (int k = -1; k <= EMGORIENT_GESTURES; k++) {
        printf("name ");
        for (const char *at = emgorient_name(k); *at; at++) printf("%02x", *at & 0xff);
        puts("");
    }
}

int main(void)
{
    char command[16];
    float first;
    int second;
    emgorient_init(&band);
    while (scanf("%15s %f %d;", command, &first, &second) == 3) {
        if (!strcmp(command, "push")) push(second);
        if (!strcmp(command, "restart")) restart(second);
        if (!strcmp(command, "names")) print_names();
        if (!strcmp(command, "cancel")) emgorient_cancel(&band);
        if (!strcmp(command, "hold"))
            printf("hold %d\n", emgorient_hold(&band, (int)first, (uint32_t)second));
        if (!strcmp(command, "orient"))
            printf("orient %d\n", emgorient_set_orientation(&band, first, second));
        if (!strcmp(command, "calibrate")) {
            const emgorient_result result = emgorient_calibrate(&band);
            printf("calibrate %d %.2f %d %.9f\n", (int)result, (double)band.calibration.angle,
                   band.calibration.reversed, (double)band.calibration.confidence);
        }
    }
    return feof(stdin) ? EXIT_SUCCESS : EXIT_FAILURE;
}
