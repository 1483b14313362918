// The axes, the hand that they move, what can be recorded for them, and the TAC test.

import { $, counted, html, onSubmit, render, setText, valuesOf } from "./dom.js";
import { captioned, titleOf } from "./drawings.js";
import { drawLimb } from "./limb.js";
import { send } from "./link.js";
import { gestureNamed } from "./record.js";
import { showResult } from "./results.js";
import { chooser, conditionsOf, outcomeOf } from "./task.js";

const RANGE = 100; // Degrees either way, as in the graph.
const FOLLOWING = 0.35; // The share of the way that the free hand goes with each state.
const [TARGET, REACHED] = [[70, 150, 255], [90, 215, 130]];

// Which form is open is the page's own, and so is what it holds until it is sent.
let opened = "";
let offered = "";
let draft = {};
let posture = {};

const open = (id, label, form, primary = false) => ({ id, label, primary, local: form });
const BACK = open("hand-back", "Back", "");
const titled = (visit, name) => (name ? titleOf(gestureNamed(visit, name)) : "");

function axesScene(visit) {
  const { joints, axes } = visit.hand;
  const names = Object.keys({ ...joints, ...axes });
  const end = (name, side) => {
    const select = chooser(visit, `axis-${names.indexOf(name)}-${side}`, draft[name]?.[side], "None");
    select.ariaLabel = `${name}, ${side ? "positive" : "negative"}`;
    select.onchange = () => {
      const freed = names.map((it) => [it, (draft[it] ?? [null, null]).map((held) => (held === select.value ? null : held))]);
      draft = Object.fromEntries(freed);
      draft[name][side] = select.value || null;
    };
    return select;
  };
  render("axis-rows", [offered, draft], () => [
    ...["Towards −1", "Axis", "Towards +1"].map((it) => html("span", { className: "small" }, it)),
    ...names.flatMap((name) => [end(name, 0), html("b", {}, name), end(name, 1)]),
  ]);
  const chosen = Object.keys(axes).length;
  return {
    view: "axes",
    headline: "Choose the axes",
    hint: "Several move at once, each as far as your effort says. They are saved in your model.",
    actions: [
      { id: "save-axes", label: "Use these axes", primary: true, form: "axes" },
      chosen ? BACK : { id: "onward-use", label: "Skip", command: ["go", { step: "use" }] },
    ],
  };
}

/** A gauge for each axis. Values, and any `zones` of [from, to], run from -1 to 1. */
function showGauges(visit, names, values, zones = []) {
  const { axes } = visit.hand;
  render("gauges", [visit.folder, names, axes], () => names.map((name) => html(
    "div", { className: "gauge" }, html("b", {}, name),
    html("div", { className: "track" }, html("div", { className: "zone" }), html("div", { className: "needle" })),
    html("p", { className: "small" }, ...axes[name].map((it) => html("span", {}, titled(visit, it)))),
  )));
  [...$("gauges").querySelectorAll(".track")].forEach(({ children: [zone, needle] }, k) => {
    const [from, to] = zones[k] ?? [Math.min(0, values[k]), Math.max(0, values[k])];
    Object.assign(zone.style, { left: `${50 + 50 * from}%`, width: `${50 * (to - from)}%` });
    zone.classList.toggle("reached", k in zones && from <= values[k] && values[k] <= to);
    needle.style.left = `${50 + 50 * values[k]}%`;
  });
}

const byName = (names, values) => Object.fromEntries(names.map((name, k) => [name, values[k]]));

function freeScene(visit) {
  const { axes, plan, pairs } = visit.hand;
  const names = Object.keys(axes);
  const values = names.map((_, k) => visit.axes[k] ?? 0);
  posture = byName(names, names.map((name, k) => FOLLOWING * values[k] + (1 - FOLLOWING) * (posture[name] ?? 0)));
  drawLimb($("limb"), posture);
  showGauges(visit, names, values);
  $("ghost").hidden = $("holding").hidden = true;
  return {
    view: "hand",
    look: "playing",
    headline: visit.awake ? "Move the hand" : `Asleep. To wake it: ${titled(visit, visit.wake)}`,
    actions: [
      { id: "onward-use", label: "Next: use your gestures", primary: true, command: ["go", { step: "use" }] },
      { ...open("open-tac", "TAC test", "tac"), disabled: !plan },
      { ...open("open-pairs", "Combinations", "pairs"), disabled: !pairs.length || !visit.can_learn },
      { id: "start-ramps", label: "Ramps", disabled: !visit.can_learn, command: ["ramps"] },
      open("open-axes", "Axes", "axes"),
    ],
  };
}

const tickedPairs = () => [...$("pair-cards").querySelectorAll(":checked")].map((it) => it.value);

function pairsScene(visit) {
  const { pairs } = visit.hand;
  render("pair-cards", [offered, pairs, visit.known], () => pairs.map((name) => {
    const known = visit.known.includes(name);
    const label = html("label", {}, html("input", { type: "checkbox", value: name, checked: !known }), captioned(gestureNamed(visit, name)));
    return html("div", { className: "gesture" }, label, known ? html("span", { className: "known" }, "Learnt") : "");
  }));
  const seconds = valuesOf($("pairs")).rounds * tickedPairs().length * (visit.seconds[0] + visit.seconds[1]);
  setText("pairs-duration", seconds ? `About ${Math.round(seconds)} seconds.` : "Tick at least one.");
  return {
    view: "pairs",
    headline: "Record two movements at once",
    hint: "Until then they are guessed. Record some for each pair of axes that you mean to combine.",
    actions: [{ id: "start-pairs", label: "Start recording", primary: true, disabled: !seconds, form: "pairs" }, BACK],
  };
}

function tacIntroScene(visit) {
  const { tested, axes } = visit.hand;
  const oneWay = Object.keys(axes).filter((name) => !tested.includes(name));
  $("tac").elements.motions.max = tested.length;
  setText("tac-axes", `Axes: ${tested.join(", ")}.${oneWay.length ? ` Left out, for want of a gesture at each end: ${oneWay.join(", ")}.` : ""}`);
  return {
    view: "tac",
    headline: "Target Achievement Control test",
    hint: "Move the hand into the blue one, then relax. It stays where you leave it, and a stronger gesture moves it faster.",
    actions: [{ id: "start-tac", label: "Start the test", primary: true, form: "tac" }, BACK],
  };
}

function tacScene(visit) {
  const { axes, posture: degrees, target, tolerance, dwelt, trial, trials, last } = visit.hand.tac;
  const shares = (angles) => angles.map((it) => it / RANGE);
  drawLimb($("limb"), byName(axes, shares(degrees)), dwelt ? REACHED : null);
  if (target) drawLimb($("ghost"), byName(axes, shares(target)), TARGET);
  $("ghost").hidden = !target || dwelt > 0;
  $("holding").hidden = false;
  $("held").style.width = `${100 * dwelt}%`;
  showGauges(visit, axes, shares(degrees), target?.map((it) => shares([it - tolerance, it + tolerance])));
  return { view: "hand", look: "playing", headline: target ? `Posture ${trial} of ${trials}` : "Get ready", hint: outcomeOf(last) };
}

export function resultScene(visit, result) {
  showResult(visit, result, [
    ["Completion rate", result.completion_rate, "%", 0, `Of ${counted(result.trials, "posture")}`],
    ["Completion time", result.completion_time, " s", 2, "Without the dwell"],
    ["Path efficiency", result.path_efficiency, "%", 0, "Straight line over path"],
    ["Overshoots", result.overshoots, "", 2, "For each posture"],
  ]);
  return {
    view: "result",
    headline: result.complete ? "TAC test done" : "TAC test stopped",
    hint: conditionsOf(result),
    actions: [{ id: "again", label: "Back to the hand", primary: true, command: ["go", { step: "hand", again: true }] }],
  };
}

export function handScene({ path: { visit } }) {
  const { axes, usual, plan, tac } = visit.hand;
  const chosen = Object.keys(axes).length;
  if (offered !== JSON.stringify([visit.folder, visit.singles, axes, usual, plan])) {
    offered = JSON.stringify([visit.folder, visit.singles, axes, usual, plan]);
    [opened, draft] = ["", chosen ? axes : usual];
    for (const [name, value] of Object.entries(plan ?? {})) Object.assign($("tac").elements[name], { value, checked: value === true });
  }
  if (tac?.running) return tacScene(visit);
  if (tac?.result) return resultScene(visit, tac.result);
  return ({ axes: axesScene, pairs: pairsScene, tac: tacIntroScene }[chosen ? opened : "axes"] ?? freeScene)(visit);
}

function submit(action, details) {
  send(action, details);
  opened = "";
}

$("onward").addEventListener("click", ({ target }) => {
  opened = target.dataset.local ?? opened;
});
onSubmit($("axes"), () => submit("axes", { axes: Object.fromEntries(Object.entries(draft).filter(([, ends]) => ends.some(Boolean))) }));
onSubmit($("pairs"), ({ rounds }) => submit("record", { gestures: tickedPairs(), repetitions: rounds }));
onSubmit($("tac"), (settings) => submit("tac", settings));
