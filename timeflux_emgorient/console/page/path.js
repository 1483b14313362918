// The steps of a study, and the scene of the one that it is at.

import { bandScene, wearerScene } from "./arrival.js";
import { $, dayOf, html, render } from "./dom.js";
import { handScene, resultScene as tacResult } from "./hand.js";
import { send } from "./link.js";
import { recordScene } from "./record.js";
import { calibrationScene, cueScene, LOST } from "./stage.js";
import { resultScene as taskResult, taskScene } from "./task.js";
import { resultScene as testResult, testScene } from "./test.js";
import { useScene } from "./use.js";

const NAMES = { band: "Band", wearer: "Wearer", record: "Record", calibrate: "Calibrate", test: "Test", task: "Target task", hand: "Hand", use: "Use" };

function calibrateScene(state) {
  if (state.activity === "calibrating") return cueScene(state);
  const label = state.path.calibrated || state.problem ? "Calibrate again" : "Calibrate";
  return {
    ...calibrationScene(state),
    step: state.path.calibrated ? "" : `Welcome back, ${state.path.visit.name}`,
    actions: [
      { id: "start-calibration", label, primary: true, command: ["calibrate"] },
      state.path.tracking && !state.path.calibrated && { id: "just-begin", label: "Just begin", command: ["begin"] },
    ],
  };
}

const SCENES = { band: bandScene, wearer: wearerScene, record: recordScene, calibrate: calibrateScene, test: testScene, task: taskScene, hand: handScene, use: useScene };

const RESULTS = { test: testResult, task: taskResult, tac: tacResult };

function reopenedScene(visit) {
  const { file, time } = visit.reopened;
  return {
    ...RESULTS[file.split("-")[0]](visit, visit.reopened),
    step: `${dayOf(time)} ${time.slice(0, 4)}, at ${time.slice(11, 16)}`,
    actions: [{ id: "close-result", label: "Back", primary: true, command: ["reopen"] }],
  };
}

export function studyScene(state) {
  const { step, learning } = state.path;
  if (learning && state.activity !== "playing") return { headline: "One moment", hint: "Keep the band on and relax. This takes a few seconds." };
  if (state.path.visit?.reopened && state.activity === "idle") return reopenedScene(state.path.visit);
  if (state.stream === "lost" && step !== "band" && step !== "wearer") return LOST;
  return state.activity === "calibrating" ? cueScene(state) : SCENES[step](state);
}

export function showPath(state) {
  $("path").hidden = !state?.path;
  $("study-report").hidden = !state?.path?.wearers.length;
  $("keys-on").hidden = !state?.path?.visit?.keys.on;
  if (!state?.path) return;
  const { step, open, learning, calibrated, visit } = state.path;
  const busy = learning || state.activity !== "idle";
  const done = {
    band: state.stream === "live", wearer: visit, record: state.model && !visit?.sitting, calibrate: calibrated,
    test: visit?.test?.result?.complete, task: visit?.game?.result?.complete, hand: Object.keys(visit?.hand.axes ?? {}).length,
  };
  const steps = Object.keys(NAMES).map((name) => [name, Boolean(done[name]), busy || !open.includes(name)]);
  render("path", [step, steps], () => steps.map(([name, isDone, disabled], index) => {
    const mark = html("span", { className: isDone ? "mark done" : "mark" }, isDone ? "✓" : `${index + 1}`);
    const properties = { id: `to-${name}`, disabled, ariaCurrent: name === step ? "step" : null };
    return html("button", { ...properties, onclick: () => send("go", { step: name }) }, mark, NAMES[name]);
  }));
}
