// The cued test.

import { $, onSubmit } from "./dom.js";
import { titleOf } from "./drawings.js";
import { send } from "./link.js";
import { gestureNamed } from "./record.js";
import { showResult } from "./results.js";
import { cueScene } from "./stage.js";

export function resultScene(visit, result) {
  const tiles = [
    ["Completion rate", result.completion_rate, "%", 0, "Started during the cue"],
    ["Right first time", result.accuracy, "%", 0, "With no other before it"],
    ["Selection time", result.selection_time, " s", 2, "From the cue, median"],
    ["False starts", result.false_starts, "", 0, `In ${result.trials} cues and rests`],
  ];
  showResult(visit, result, tiles, (result.gestures ?? []).map((name) => titleOf(gestureNamed(visit, name))));
  const [step, label] = visit.plan ? ["task", "Next: the target task"] : ["use", "Next: use your gestures"];
  return {
    view: "result",
    headline: result.complete ? "Test done" : "Test stopped",
    actions: [
      { id: `onward-${step}`, label, primary: true, command: ["go", { step }] },
      { id: "again", label: "Test again", command: ["go", { step: "test", again: true }] },
    ],
  };
}

export function testScene(state) {
  const { visit } = state.path;
  const { test } = visit;
  if (test?.running) {
    const scene = { ...cueScene(state), step: `Test ${test.trial} of ${test.trials}` };
    return test.answered ? { ...scene, look: "large hold answered", step: `${scene.step}: recognised ✓` } : scene;
  }
  if (test?.result) return resultScene(visit, test.result);
  return {
    view: "test",
    figures: visit.known.map((name) => gestureNamed(visit, name)),
    captions: true,
    headline: "Test your gestures",
    hint: "They come in a random order. Make each one as soon as it appears, and relax in between.",
    actions: [
      { id: "start-test", label: "Start the test", primary: true, form: "test" },
      visit.plan && { id: "onward-task", label: "Skip to the target task", command: ["go", { step: "task" }] },
    ],
  };
}

onSubmit($("test"), ({ rounds }) => send("test", { repetitions: rounds }));
