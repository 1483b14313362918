// The target task. The graph moves the cursor and keeps the time; this only draws.

import { $, counted, html, onSubmit, render, svg } from "./dom.js";
import { captioned, pictureOf, titleOf } from "./drawings.js";
import { send } from "./link.js";
import { gestureNamed } from "./record.js";
import { showResult } from "./results.js";

const WAYS = { left: "← Left", right: "Right →", up: "↑ Up", down: "↓ Down" };

let steering = {};
let offered = "";

const option = (visit, name, selected) => html("option", { value: name, selected }, titleOf(gestureNamed(visit, name)));

/** A choice of the wearer's gestures, after `none` if that is given. */
export function chooser(visit, id, selected, none) {
  const options = visit.singles.map((name) => option(visit, name, name === selected));
  return html("select", { id }, ...(none ? [html("option", { value: "" }, none)] : []), ...options);
}

export const outcomeOf = (last) => ({ miss: "The last one was missed.", timeout: "Time ran out on the last one." })[last] ?? "";

export const conditionsOf = ({ simultaneous, learning }) => (
  `${simultaneous ? "Several gestures at once" : "One gesture at a time"}, ${learning ? "with" : "without"} learning during the task.`
);

function wayChooser(visit, way) {
  const select = chooser(visit, `way-${way}`, steering[way]);
  select.onchange = () => {
    const holder = Object.keys(WAYS).find((other) => steering[other] === select.value);
    steering = { ...steering, ...(holder && { [holder]: steering[way] }), [way]: select.value };
  };
  return html("label", {}, html("b", {}, WAYS[way]), pictureOf(gestureNamed(visit, steering[way])), select);
}

function introScene(visit) {
  const fields = $("task").elements;
  let { value: select } = fields.select;
  if (offered !== JSON.stringify([visit.folder, visit.plan])) {
    offered = JSON.stringify([visit.folder, visit.plan]);
    ({ steering, select } = visit.plan);
    for (const name of ["dwell", "targets", "blocks", "speed", "timeout"]) fields[name].value = visit.plan[name];
    for (const [name, on] of Object.entries(visit.options)) fields[name].checked = on;
  }
  fields.learning.disabled = !fields.simultaneous.checked || !visit.can_learn;
  fields.learning.checked &&= !fields.learning.disabled;
  render("steering", [offered, steering, visit.offered, visit.known], () => Object.keys(WAYS).map((way) => wayChooser(visit, way)));
  const spare = visit.singles.filter((name) => !Object.values(steering).includes(name));
  render("selector", [offered, spare], () => [
    html("option", { value: "" }, "Staying on it"), ...spare.map((name) => option(visit, name, name === select)),
  ]);
  const then = fields.select.value ? `select it: ${titleOf(gestureNamed(visit, fields.select.value))}` : "relax and stay on it";
  return {
    view: "task",
    headline: "Steer the dot to each target",
    hint: `A stronger gesture moves it faster. On the blue target, ${then}.`,
    actions: [{ id: "start-task", label: "Start the task", primary: true, form: "task" }],
  };
}

function place(id, attributes) {
  for (const [name, value] of Object.entries(attributes)) $(id).setAttribute(name, value);
}

function fieldScene(visit) {
  const { ring, width, target, trail, dwelt, left, last, trial, trials, acting } = visit.game;
  const [cx, cy] = target ?? [0, 0];
  const [x, y] = trail.at(-1);
  render("ring", [ring, width], () => ring.map(([across, down]) => svg("circle", { cx: across, cy: down, r: width / 2 })));
  place("target", { cx, cy, r: target ? width / 2 : 0 });
  place("dwell", { cx, cy, r: dwelt ? width / 2 + 0.025 : 0, "stroke-dasharray": `${dwelt} 1`, transform: `rotate(-90 ${cx} ${cy})` });
  place("trail", { points: trail.join(" ") });
  place("time-left", { x2: 2 * Math.max(0, left) - 1 });
  $("cursor").style.transform = `translate(${x}px, ${y}px)`;
  const { steering: ways, select } = visit.plan;
  const legend = [...Object.keys(WAYS).map((way) => [WAYS[way], ways[way]]), ...(select ? [["Select", select]] : [])];
  const active = [...acting, visit.active?.[0] === select && select];
  render("compass", [legend, active], () => legend.map(([way, name]) => {
    const figure = captioned(gestureNamed(visit, name), way);
    figure.classList.toggle("active", active.includes(name));
    return figure;
  }));
  return { view: "field", look: "playing", headline: target ? `Target ${trial} of ${trials}` : "Get ready", hint: outcomeOf(last) };
}

export function resultScene(visit, result) {
  showResult(visit, result, [
    ["Throughput", result.effective_throughput, " bit/s", 2, "Effective, as in ISO\u00a09241\u20119"],
    ["As in LibEMG", result.libemg_throughput, " bit/s", 2, "Nominal, with the dwell"],
    ["Path efficiency", result.path_efficiency, "%", 0, "Straight line over path"],
    ["Overshoots", result.overshoots, "", 2, "For each target"],
    ["Completion rate", result.completion_rate, "%", 0, `Of ${counted(result.trials, "target")}`],
  ]);
  return {
    view: "result",
    headline: result.complete ? "Task done" : "Task stopped",
    hint: conditionsOf(result),
    actions: [
      { id: "onward-hand", label: "Next: the hand", primary: true, command: ["go", { step: "hand" }] },
      { id: "again", label: "Play again", command: ["go", { step: "task", again: true }] },
    ],
  };
}

export function taskScene({ path: { visit } }) {
  if (visit.game?.running) return fieldScene(visit);
  if (visit.game?.result) return resultScene(visit, visit.game.result);
  if (visit.plan) return introScene(visit);
  return {
    headline: "The task needs four gestures",
    hint: `One for each direction. Your model has ${visit.singles.length}.`,
    actions: [{ id: "onward-record", label: "Add gestures", primary: true, command: ["go", { step: "record" }] }],
  };
}

onSubmit($("task"), (options) => send("task", { ...options, steering }));
