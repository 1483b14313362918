// The experimenter's panels.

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
  document.querySelector("aside").className = state ? "" : "stale";
  $("notice").hidden = !state?.notice;
  setText("notice", state?.notice ?? "");
}

export function showPosition({ calibration, ring, model }) {
  $("position").hidden = $("recognition").hidden = !model;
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
  setText("gesture", scores ? (recognised?.name ?? "not sure") : "Nothing yet");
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
