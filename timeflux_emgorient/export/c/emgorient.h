/* Gesture recognition for an EMG armband worn any way round.
 *
 * All state is in one `emgorient` and, for events, one `emgorient_controller`. The caller owns
 * both. Calls on one state must not overlap.
 */
#ifndef EMGORIENT_H
#define EMGORIENT_H

#include <stdbool.h>
#include <stdint.h>

#include "emgorient_model.h"

#ifdef __cplusplus
extern "C" {
#endif

/* In place of a gesture that cannot be trusted. */
#define EMGORIENT_UNKNOWN (-1)
/* The cues 0 to EMGORIENT_CUES - 1 ask for the calibration gestures, and this one for rest. */
#define EMGORIENT_CUE_REST EMGORIENT_CUES
#define EMGORIENT_LONGEST_HOLD 4000000u /* Frames. */

typedef struct {
    int gesture;      /* Of this window alone: an EMGORIENT_GESTURE_..., or EMGORIENT_UNKNOWN. */
    float confidence; /* In `gesture`, from 0 to 1. */
    int smoothed;     /* The gesture that is steady enough to act on. */
    uint32_t missing; /* Bit k is set if channel k gave no usable signal. */
    float strength;   /* Of `gesture`: 0 at rest, 1 at the effort of training, and linear beyond. */
} emgorient_decision;

/* How the band sits. Plain data, which may be saved and given to emgorient_restore. */
typedef struct {
    uint32_t model;   /* EMGORIENT_MODEL_ID, or 0 while the band is taken to sit as in training. */
    float angle;      /* Worn channel k of n lies at angle + k * 360 / n degrees, */
    bool reversed;    /* or at angle - k * 360 / n when reversed. */
    uint8_t shown;    /* How many cues it comes from. */
    uint8_t left_out; /* Bit k is set if the hold of cue k looked like another gesture. */
    bool doubtful;    /* It may well be wrong: tell the wearer, and offer to calibrate again. */
    bool swapped;     /* The two gestures were made in each other's place, and were put right. */
    float confidence; /* From 0, when a distant orientation fits as well, to 1. */
    float level;      /* The log gain over training, when the units or the gain differ. */
    float effort;     /* The log gain of the gestures over training, beyond `level`. */
    float pulls[EMGORIENT_CUES + 1][EMGORIENT_PROFILE]; /* Of each cue on the class means. */
} emgorient_calibration;

typedef enum {
    EMGORIENT_CALIBRATED,
    EMGORIENT_NO_DATA,      /* A calibration gesture is absent, too short, or without signal. */
    EMGORIENT_NO_MOVEMENT,  /* The arm stayed relaxed. */
    EMGORIENT_SAME_GESTURE, /* One gesture was made twice. */
    EMGORIENT_AMBIGUOUS,    /* No one position fits clearly. */
    EMGORIENT_WRONG_GESTURE /* One hold was clearly another gesture. */
} emgorient_result;

typedef enum {
    EMGORIENT_START,
    EMGORIENT_END,
    EMGORIENT_WAKE,
    EMGORIENT_SLEEP
} emgorient_event_kind;

typedef struct {
    emgorient_event_kind kind;
    int gesture;      /* The wake gesture, for a wake and a sleep. */
    float confidence; /* From 0 to 1. An end has that of its start. */
} emgorient_event;

/* The next five types are private. They are here so that a state can be allocated statically. */

#if EMGORIENT_CHECKS_ELECTRODES
typedef struct {
    float block[EMGORIENT_CHANNELS][EMGORIENT_BLOCK];
    float history[EMGORIENT_CHANNELS][EMGORIENT_HISTORY];
    float failed_at[EMGORIENT_CHANNELS];
    uint8_t fault[EMGORIENT_CHANNELS], shown[EMGORIENT_CHANNELS], streak[EMGORIENT_CHANNELS];
    int filled, oldest;
    bool started;
} emgorient_monitor;
#endif

#if EMGORIENT_SECTIONS
typedef struct {
    float origin, last, delays[EMGORIENT_SECTIONS][2];
    bool started;
} emgorient_filter;
#endif

typedef struct {
    int cue;
    uint32_t elapsed, first, stop;
    uint32_t windows[EMGORIENT_CUES + 1], halvings[EMGORIENT_CUES + 1];
    uint32_t gaps[EMGORIENT_CHANNELS];
    float sums[EMGORIENT_CUES][EMGORIENT_PROFILE];
    float rest[EMGORIENT_KEPT * EMGORIENT_PROFILE];
#if EMGORIENT_KEEPS_AMPLITUDES
    float amplitudes[EMGORIENT_CUES][EMGORIENT_KEPT * EMGORIENT_CHANNELS];
#endif
} emgorient_holds;

typedef struct {
    int latest[EMGORIENT_REMEMBERED], count, published;
} emgorient_smoother;

typedef struct {
    float profile[EMGORIENT_PROFILE], scores[EMGORIENT_GESTURES];
} emgorient_window;

typedef struct {
    emgorient_calibration calibration; /* The one in force. Read it; the rest is private. */
#if EMGORIENT_CHECKS_ELECTRODES
    emgorient_monitor monitor;
#endif
#if EMGORIENT_SECTIONS
    emgorient_filter filters[EMGORIENT_CHANNELS];
#endif
    float window[EMGORIENT_CHANNELS * EMGORIENT_WINDOW];
    int filled, broken_for[EMGORIENT_CHANNELS];
    emgorient_smoother smoother;
    emgorient_holds holds;
} emgorient;

/* Gives one start and one end for each gesture, one gesture at a time. */
typedef struct {
    emgorient_event events[2]; /* Those of the latest push or interruption, in order, */
    int event_count;           /* and how many there are. */
    int gesture;               /* The one that has started and not ended, or EMGORIENT_UNKNOWN. */
    float strength;            /* Of that gesture in the latest window, or 0. */
    bool awake;                /* Always true without a wake gesture. The rest is private. */
    bool has_squares;
    int wake, current, candidate, last, newest, recent_count, blank, age, over;
    uint32_t quiet, patience, calibration, missing;
    float least_odds, confidence, run, letting_go, activity[3];
    float levels[EMGORIENT_LEVELS];
    emgorient_window recent[EMGORIENT_RECENT];
#if EMGORIENT_KEEPS_SQUARES
    float squares[EMGORIENT_TEMPLATES];
#endif
} emgorient_controller;

/* Begin a stream, with the band taken to sit as in training. */
void emgorient_init(emgorient *band);

/* Take one sample of each channel, at EMGORIENT_RATE and in the units of training. NAN marks a
 * lost sample. Returns true, and fills in `decision`, when the frame completes a window. */
bool emgorient_push(emgorient *band, const float frame[EMGORIENT_CHANNELS],
                    emgorient_decision *decision);

/* Say that the wearer holds `cue` for the next `frames` pushes. Their settled part is gathered,
 * and added to earlier holds of that cue. Returns false for a cue or a length out of range. */
bool emgorient_hold(emgorient *band, int cue, uint32_t frames);

/* Find how the band sits from the holds, and forget them. A refusal keeps the old calibration. */
emgorient_result emgorient_calibrate(emgorient *band);

/* Forget the holds without calibrating. */
void emgorient_cancel(emgorient *band);

/* State how the band sits, in degrees. Returns false for NAN, or beyond a million degrees. */
bool emgorient_set_orientation(emgorient *band, float angle, bool reversed);

/* Take up a saved calibration. Returns false if it is another model's, or erased memory. */
bool emgorient_restore(emgorient *band, const emgorient_calibration *saved);

/* Begin a stream of events, at sensitivity 0.5 and without a wake gesture. */
void emgorient_init_controller(emgorient_controller *control);

/* Call in place of emgorient_push, then act on the first `event_count` of `control->events`.
 * A new calibration ends the gesture in progress. So does emgorient_hold, after which nothing
 * starts until emgorient_calibrate or emgorient_cancel. */
bool emgorient_push_events(emgorient *band, emgorient_controller *control,
                           const float frame[EMGORIENT_CHANNELS], emgorient_decision *decision);

/* For when the frames stop: put the end of any gesture in progress in `control->events`. */
void emgorient_interrupt(emgorient_controller *control);

/* From 0, for the fewest false starts, to 1, for the fewest misses. It may be changed at any
 * time. Returns false, and changes nothing, for any other value. */
bool emgorient_set_sensitivity(emgorient_controller *control, float sensitivity);

/* Interrupt, and sleep until `gesture` is made. That gesture then puts it to sleep again, as do
 * `sleep_after` seconds without any: from 0.1 to a million, or 0 for never. EMGORIENT_UNKNOWN and
 * 0 keep it awake. Returns false, and changes nothing, for rest or a value out of range. */
bool emgorient_set_wake(emgorient_controller *control, int gesture, float sleep_after);

/* The gesture to ask for at a cue below EMGORIENT_CUES; otherwise EMGORIENT_UNKNOWN. */
int emgorient_cue_gesture(int cue);

/* A gesture's name in UTF-8; "unknown" for any other number. */
const char *emgorient_name(int gesture);

/* What to tell the wearer. */
const char *emgorient_explain(emgorient_result result);

#ifdef __cplusplus
}
#endif
#endif
