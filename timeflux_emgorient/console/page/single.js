// The page of a graph with one model, started with CONSOLE=true: calibrate, record, train and save.

import { $, onSubmit, setText } from "./dom.js";
import { send } from "./link.js";
import { drawBars } from "./plots.js";
import { calibrationScene, cueScene, LOST } from "./stage.js";

export function singleScene(state) {
  if (state.stream === "waiting") {
    return { headline: "Waiting for the band", hint: "Put the band on, any way round, and start its stream." };
  }
  if (state.stream === "lost") return LOST;
  if (state.activity !== "idle") return cueScene(state);
  if (state.problem) return { look: "problem", headline: state.problem.title, hint: state.problem.reason };
  if (state.training) return { headline: "Training", hint: "Keep the band on. This takes a few seconds." };
  if (state.recording && !state.trained?.saved) {
    return state.trained
      ? { headline: "Your model is ready", hint: "Keep the band on. See how well it does, then save and use it." }
      : { headline: state.recording.complete ? "Recording done" : "Recording stopped", hint: "Keep the band on. Train a model, or redo the last repetition." };
  }
  if (state.scores) {
    const gesture = state.recognised;
    return { look: "large", step: "Recognised", figures: gesture ? [gesture] : [], headline: gesture?.name ?? "not sure", keepRoom: true };
  }
  if (state.model) return calibrationScene(state);
  return { headline: "Ready to record", hint: "Name your gestures under Your own model, and press Record." };
}

let offeredPlan = "";

export function showOwnModel({ plan, recording, trained }) {
  $("own").hidden = !plan;
  if (plan && offeredPlan !== JSON.stringify(plan)) {
    offeredPlan = JSON.stringify(plan);
    const fields = $("plan").elements;
    fields.gestures.value = plan.gestures.join(", ");
    for (const name of ["repetitions", "hold", "rest"]) fields[name].value = plan[name];
  }
  setText("recorded", recording ? `Recorded to ${recording.path}` : "To keep wearers and their results from day to day, run: emgorient console");
  setText("saved", trained?.saved ? `In use, and saved as ${trained.saved}` : "");
  $("report").hidden = !trained;
  if (!trained) return;
  setText("accuracy", trained.folds ? `${trained.accuracy}% right on repetitions left out` : "Record two repetitions or more to see the accuracy.");
  drawBars("recalls", (trained.gestures ?? []).map(([name, percent]) => [name, percent / 100]));
  const pairs = (trained.confused ?? []).map(({ pair, percent }) => `${pair.join(" and ")} (${Math.round(percent)}%)`);
  const advice = `Confused: ${pairs.join("; ")}. Make these more distinct, or drop one.`;
  setText("confused", pairs.length ? advice : trained.folds ? "No two gestures are often confused." : "");
}

export function showControls(state) {
  const single = Boolean(state && !state.path);
  const idle = state?.activity === "idle" && !state.training;
  const live = single && state.stream === "live";
  const unsaved = Boolean(state?.recording && !state.trained?.saved);
  const focused = document.activeElement;
  $("calibrate").hidden = !(idle && live && state.model);
  $("calibrate").className = unsaved || (state?.scores && !state.problem) ? "" : "primary";
  setText("calibrate", state?.calibration || state?.problem ? "Calibrate again" : "Calibrate");
  $("cancel").hidden = !state || idle;
  setText("cancel", state?.activity === "calibrating" || state?.training ? "Cancel" : "Stop");
  $("redo").hidden = !(live && (state.activity === "recording" || (idle && unsaved)));
  $("dismiss").hidden = !(idle && live && state.problem);
  $("record").disabled = !(idle && live);
  $("record").className = state?.model || state?.recording ? "" : "primary";
  $("train").hidden = !(single && idle && unsaved && !state.trained);
  $("saving").hidden = !(single && idle && unsaved && state.trained);
  // A keyboard user whose button has gone carries on from the instruction.
  if (focused?.closest("[hidden]")) $("headline").focus({ preventScroll: true });
}

for (const action of ["calibrate", "cancel", "redo", "train", "dismiss"]) {
  $(action).onclick = () => send(action);
}
onSubmit($("plan"), (plan) => send("record", plan));
onSubmit($("saving"), ({ title }) => send("save", { name: title }));
