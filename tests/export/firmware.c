/* The least firmware that uses every call, so that the linker leaves nothing out.
 * With WITHOUT_EVENTS it has no controller. */
#include "emgorient.h"

static emgorient band;
#ifndef WITHOUT_EVENTS
static emgorient_controller control;
#endif
static volatile float converter;
static volatile int button, motor;
static const char *volatile display;
static const emgorient_calibration *volatile saved;

int main(void)
{
    float frame[EMGORIENT_CHANNELS];
    emgorient_decision decision;
    emgorient_init(&band);
    if (!emgorient_restore(&band, saved)) emgorient_set_orientation(&band, converter, button);
#ifndef WITHOUT_EVENTS
    emgorient_init_controller(&control);
#endif
    for (;;) {
        for (int c = 0; c < EMGORIENT_CHANNELS; c++) frame[c] = converter;
        if (emgorient_push(&band, frame, &decision)) motor = decision.smoothed;
#ifndef WITHOUT_EVENTS
        if (emgorient_push_events(&band, &control, frame, &decision)) motor = control.gesture;
        if (button == 5) emgorient_set_sensitivity(&control, converter);
        if (button == 6) emgorient_set_wake(&control, motor, converter);
        if (button == 7) emgorient_interrupt(&control);
#endif
        if (button == 1) display = emgorient_name(emgorient_cue_gesture(motor));
        if (button == 2) emgorient_hold(&band, motor, 1000);
        if (button == 3) display = emgorient_explain(emgorient_calibrate(&band));
        if (button == 4) emgorient_cancel(&band);
    }
}
