// The large panel that tells the wearer what to do. A scene says what is on it.

import { $, html, render, setText } from "./dom.js";
import { captioned, hintOf, pictureOf, reworded, titleOf } from "./drawings.js";
import { send } from "./link.js";

export const LOST = { look: "problem", headline: "The signal is lost", hint: "Relax. Check that the band is switched on and in range." };

/** While the wearer is being calibrated, recorded or tested. */
export function cueScene({ cue, cued, next, activity, advice }) {
  const step = { recording: "Recording", calibrating: "Calibrating" }[activity];
  if (!cued && activity === "calibrating" && advice) return { step, headline: "Make each of your gestures", hint: advice };
  if (!cued) return cue ? { step, headline: "Everyday activity", hint: advice, cue } : { step, headline: "Get ready" };
  const resting = cued.key === "rest";
  return {
    look: resting ? "large" : "large hold",
    step: step + (cue.repetition ? `: repetition ${cue.repetition} of ${cue.repetitions}` : ""),
    figures: [cued],
    headline: resting ? "relax" : titleOf(cued),
    hint: activity === "calibrating" && resting && advice ? reworded(advice) : hintOf(cued),
    next: resting && next?.key !== "rest" ? next : null,
    previews: activity !== "testing",
    cue,
  };
}

export function calibrationScene({ model }) {
  return {
    figures: model.calibration,
    captions: true,
    headline: "Ready to calibrate",
    hint: "The band may sit any way round. You will be asked to hold each of these for a few seconds.",
  };
}

function button({ id, label, primary = false, disabled = false, command, form, local }) {
  const element = html("button", { id, disabled, className: primary ? "primary" : "" }, label);
  if (form) element.setAttribute("form", form);
  else if (local !== undefined) element.dataset.local = local; // For the scene's own listener.
  else element.onclick = () => send(...command);
  return element;
}

function preview(gesture) {
  const words = html("p", {}, html("b", {}, `Next: ${titleOf(gesture)}`), html("span", {}, hintOf(gesture)));
  return [pictureOf(gesture), words];
}

export function showStage(scene) {
  const { look = "", step = "", figures = [], headline, hint = "", next, cue, view, actions = [] } = scene;
  $("stage").className = `card ${look} ${view && !cue ? "roomy" : ""}`;
  for (const [id, text] of Object.entries({ step, headline, hint })) setText(id, text);
  // The spaces keep the panel from jumping while gestures come and go.
  render("figure", [figures, scene.captions, scene.keepRoom], () => [
    ...figures.map((gesture) => (scene.captions ? captioned(gesture) : pictureOf(gesture))),
    scene.keepRoom && " ",
  ]);
  render("next", [next, scene.previews], () => (next ? preview(next) : [scene.previews && " "]));
  $("next").classList.toggle("filled", Boolean(next));
  $("timer").hidden = !cue?.seconds;
  if (cue?.seconds) {
    $("left").style.width = `${(100 * cue.left) / cue.seconds}%`;
    setText("countdown", `${Math.max(1, Math.ceil(cue.left))}`);
  }
  for (const part of document.querySelectorAll("[data-view]")) {
    const appears = part.hidden && part.dataset.view === view;
    part.hidden = part.dataset.view !== view;
    if (appears && scene.focus) scene.focus.focus({ preventScroll: true });
  }
  render("onward", actions, () => actions.filter(Boolean).map(button));
}

/** In a study a problem leaves the scene in place, so that a form keeps what was typed. */
export function showBanner(state) {
  const problem = state?.path && state.problem;
  const idle = state?.activity === "idle";
  const [text, look] = [
    [problem && `${problem.title}. ${problem.reason}`, "bad"],
    [state?.stream === "live" && state.activity !== "calibrating" && state.misfit, "bad"],
    [idle && state.reconnect, "warn"],
    [idle && state.path?.note, "good"],
  ].find(([words]) => words) ?? ["", ""];
  $("banner").hidden = !text;
  $("understood").hidden = text === state?.misfit; // It goes when its cause does.
  $("banner").className = `banner ${look}`;
  setText("message", reworded(text));
}

$("understood").onclick = () => send("dismiss");
