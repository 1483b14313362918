// The large panel that tells the wearer what to do.

import { $, setText } from "./dom.js";
import { hintOf, pictureOf } from "./drawings.js";

const spoken = (gesture) => (gesture.key === "rest" ? "relax" : gesture.name);

function cueScene({ cue, cued, next, activity, advice }) {
  const repetition = cue.repetition ? `: repetition ${cue.repetition} of ${cue.repetitions}` : "";
  const preview = next && next.key !== "rest" ? ` ${hintOf(next)}` : "";
  return {
    look: cued.key === "rest" ? "large" : "large hold",
    step: (activity === "recording" ? "Recording" : "Calibrating") + repetition,
    figures: [cued],
    headline: spoken(cued),
    hint: activity === "calibrating" && cued.key === "rest" && advice ? advice : hintOf(cued),
    next: next ? `Next: ${spoken(next)}.${preview}` : cue.seconds ? "This is the last one." : "",
    cue,
  };
}

function sceneOf(state) {
  if (!state) {
    return { look: "problem", headline: "Not connected", hint: "The program has stopped. This page returns by itself when it is started again." };
  }
  if (state.stream === "waiting") {
    return { headline: "Waiting for the band", hint: "Put the band on, any way round, and start its stream." };
  }
  if (state.stream === "lost") {
    return { look: "problem", headline: "The signal is lost", hint: "Relax. Check that the band is switched on and in range." };
  }
  if (state.cued) return cueScene(state);
  if (state.activity === "calibrating") {
    return { step: "Calibrating", headline: "Make each of your gestures", hint: state.advice };
  }
  if (state.activity === "recording" && state.cue) {
    return { step: "Recording", headline: "Everyday activity", hint: state.advice, cue: state.cue };
  }
  if (state.activity === "recording") return { step: "Recording", headline: "Get ready" };
  if (state.problem) return { look: "problem", headline: state.problem.title, hint: state.problem.reason };
  if (state.training) return { headline: "Training", hint: "Keep the band on. This takes a few seconds." };
  if (state.recording && !state.trained?.saved) {
    return state.trained
      ? { headline: "Your model is ready", hint: "Keep the band on. See how well it does below, then save and use it." }
      : { headline: state.recording.complete ? "Recording done" : "Recording stopped", hint: "Keep the band on. Train a model below, or redo the last repetition." };
  }
  if (state.scores) {
    const gesture = state.recognised;
    return { look: "large", step: "Recognised", figures: gesture ? [gesture] : [], headline: gesture?.name ?? "not sure", keepRoom: true };
  }
  if (state.model) {
    const names = state.model.calibration.map(spoken).join(", then ");
    return { figures: state.model.calibration, headline: "Ready to calibrate", hint: `You will be asked to hold ${names}.` };
  }
  return { headline: "Ready to record", hint: "Choose your gestures below, and press Record." };
}

let shownFigures = "";

export function showStage(state) {
  const { look = "", step = "", figures = [], headline, hint = "", next = "", cue, keepRoom } = sceneOf(state);
  $("stage").className = `card ${look}`;
  for (const [id, text] of Object.entries({ step, headline, hint, next })) setText(id, text);
  const wanted = JSON.stringify([figures, keepRoom]);
  if (shownFigures !== wanted) {
    shownFigures = wanted;
    // The space keeps the panel from jumping while gestures come and go.
    $("figure").replaceChildren(...figures.map(pictureOf).filter(Boolean), keepRoom ? " " : "");
  }
  $("timer").hidden = !cue?.seconds;
  if (cue?.seconds) {
    $("left").style.width = `${(100 * cue.left) / cue.seconds}%`;
    setText("countdown", `${Math.max(1, Math.ceil(cue.left))}`);
  }
}
