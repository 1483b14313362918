// The experimenter's panels, and which controls can be used.

import { $, setText } from "./dom.js";
import { drawBars, drawRing, drawTraces } from "./plots.js";

export function showLink(state) {
  const [text, look] = !state ? ["Not connected", "bad"] : {
    waiting: ["Waiting for a stream", "warn"],
    lost: ["Stream lost", "bad"],
    live: [`Receiving ${state.stream_name}`, "good"],
  }[state.stream];
  setText("link", text);
  $("link").className = `pill ${look}`;
  $("notice").hidden = !state?.notice;
  setText("notice", state?.notice ?? "");
}

export function showPosition({ calibration, ring }) {
  const { angle, reversed, confidence } = calibration ?? {};
  setText("angle", calibration ? `Turned ${Math.round(angle) % 360}°, ${reversed ? "reversed" : "not reversed"}` : "Not calibrated");
  const sure = calibration ? `Confidence ${confidence.toFixed(2)}. ` : "";
  setText("legend", ring.reference ? `${sure}Solid: now. Dashed: ${ring.of} in training.` : "");
  setText("caveats", calibration?.caveats ?? "");
  drawRing("worn", ring.worn, ring.reference);
  drawRing("corrected", ring.corrected, ring.reference);
}

export function showRecognition({ model, scores, recognised }) {
  setText("model", model ? `(model: ${model.name})` : "");
  setText("gesture", scores ? (recognised?.name ?? "not sure") : model ? "Nothing yet" : "No model yet");
  drawBars("bars", (model?.gestures ?? []).map((name, k) => [name, scores?.[k] ?? null]), recognised?.name);
}

export function showSignal({ signal, stream, faults, hum, warning }) {
  let health = stream === "lost" ? "The stream is lost." : "No signal yet.";
  if (stream === "live") {
    const measured = signal.measured === null ? "" : ` (measured ${signal.measured})`;
    health = `${signal.traces.length} channels at ${+signal.rate.toFixed(1)} Hz${measured}. Samples lost: ${signal.lost}.`;
  }
  setText("health", health);
  setText("faults", Object.entries(faults).map(([channel, fault]) => `Channel ${channel} looks ${fault}: check its contact.`).join(" "));
  setText("hum", hum);
  setText("warning", warning);
  drawTraces(stream === "live" ? signal.traces : [], faults);
}

let offeredPlan = "";

export function showOwnModel({ plan, recording, training, trained }) {
  $("own").hidden = !plan;
  if (plan && offeredPlan !== JSON.stringify(plan)) {
    offeredPlan = JSON.stringify(plan);
    const fields = $("plan").elements;
    fields.gestures.value = plan.gestures.join(", ");
    for (const name of ["repetitions", "hold", "rest"]) fields[name].value = plan[name];
  }
  setText("recorded", recording ? `Recorded to ${recording.path}` : "Nothing is recorded yet.");
  setText("train", training ? "Training…" : "Train");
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
  const idle = state?.activity === "idle" && !state.training;
  const live = state?.stream === "live";
  const unsaved = Boolean(state?.recording && !state.trained?.saved);
  const focused = document.activeElement;
  $("calibrate").hidden = !(idle && live && state.model);
  $("calibrate").className = unsaved || (state?.scores && !state.problem) ? "" : "primary";
  setText("calibrate", state?.calibration || state?.problem ? "Calibrate again" : "Calibrate");
  $("cancel").hidden = !state || idle;
  setText("cancel", state?.activity === "recording" ? "Stop" : "Cancel");
  $("redo").hidden = !(live && (state.activity === "recording" || (idle && unsaved)));
  $("dismiss").hidden = !(idle && live && state.problem);
  $("record").disabled = !(idle && live);
  $("record").className = state?.model || state?.recording ? "" : "primary";
  $("train").disabled = !(idle && state.recording);
  $("train").className = state?.trained ? "" : "primary";
  $("save").disabled = !(idle && state.trained && unsaved);
  $("save").className = "primary";
  // A keyboard user whose button has gone carries on from the instruction.
  if (focused?.hidden) $("headline").focus({ preventScroll: true });
}
