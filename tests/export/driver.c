/* Runs exported code on commands from standard input. Frames follow "push" as binary floats. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "emgorient.h"

static emgorient band;
static emgorient_controller control;
static bool controlling;
static long pushed;

static void print_events(long sample)
{
    for (int i = 0; i < control.event_count; i++) {
        const emgorient_event *event = &control.events[i];
        printf("event %ld %d %d %.9f\n", sample, (int)event->kind, event->gesture,
               (double)event->confidence);
    }
}

static void push(int frames)
{
    float frame[EMGORIENT_CHANNELS];
    emgorient_decision d;
    for (; frames; frames--, pushed++) {
        if (fread(frame, sizeof frame, 1, stdin) != 1) abort();
        const bool decided = controlling ? emgorient_push_events(&band, &control, frame, &d)
                                         : emgorient_push(&band, frame, &d);
        if (controlling) print_events(pushed);
        if (!decided) continue;
        printf("decision %ld %d %.9f %d %lu %.9g\n", pushed, d.gesture, (double)d.confidence,
               d.smoothed, (unsigned long)d.missing, (double)d.strength);
        if (controlling)
            printf("progress %d %.9g %d\n", control.gesture, (double)control.strength,
                   control.awake);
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
        if (!strcmp(command, "control")) {
            emgorient_init_controller(&control);
            controlling = true;
        }
        if (!strcmp(command, "sensitivity"))
            printf("sensitivity %d\n", emgorient_set_sensitivity(&control, first));
        if (!strcmp(command, "wake")) {
            const bool accepted = emgorient_set_wake(&control, second, first);
            printf("wake %d\n", accepted);
            if (accepted) print_events(pushed - 1);
        }
        if (!strcmp(command, "interrupt")) {
            emgorient_interrupt(&control);
            print_events(pushed - 1);
        }
        if (!strcmp(command, "calibrate")) {
            const emgorient_result result = emgorient_calibrate(&band);
            printf("calibrate %d %.2f %d %.9f %d %d\n", (int)result, (double)band.calibration.angle,
                   band.calibration.reversed, (double)band.calibration.confidence,
                   band.calibration.doubtful, band.calibration.swapped);
        }
    }
    return feof(stdin) ? EXIT_SUCCESS : EXIT_FAILURE;
}
