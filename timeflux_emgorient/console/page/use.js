// Free use: events and strength, the controller's settings, and the keys.

import { $, html, onSubmit, render, setText } from "./dom.js";
import { captioned, titleOf } from "./drawings.js";
import { isLocal, send } from "./link.js";
import { drawBars } from "./plots.js";
import { gestureNamed } from "./record.js";

const REST = { name: "rest", key: "rest", picture: null };
const KEYS_NOTE = "Such as space, ctrl+z, hold left, click, move up or scroll down.";

let sensitivity = null;

function describeEvent(visit, { label, seconds }) {
  const [kind, ...name] = label.split("/");
  const title = titleOf(gestureNamed(visit, name.join("/")));
  return { start: `${title} started`, end: `${title} ended after ${seconds?.toFixed(1)} s`, wake: "Woke up", sleep: "Went to sleep" }[kind];
}

function keyRow(visit, name, action, index) {
  const field = html("input", { id: `key-${index}`, value: action, autocomplete: "off", spellcheck: false });
  field.dataset.gesture = name;
  return html("label", {}, titleOf(gestureNamed(visit, name)), field);
}

const typedTable = () => Object.fromEntries([...$("table").querySelectorAll("input")].map((it) => [it.dataset.gesture, it.value]));

export function useScene({ path: { visit, calibrated } }) {
  const { active, awake, wake, keys } = visit;
  const doing = active ? gestureNamed(visit, active[0]) : REST;
  render("doing", [doing, awake], () => [captioned(doing, active ? titleOf(doing) : awake ? "No gesture" : "Asleep")]);
  drawBars("strength", [["Strength", active?.[1] ?? 0]], "Strength");
  render("events", visit.events, () => visit.events.map((event) => html("li", {}, describeEvent(visit, event))));
  if (sensitivity !== visit.sensitivity) $("sensitivity").value = sensitivity = visit.sensitivity;
  render("wake", [visit.known, wake], () => [
    html("option", { value: "" }, "None: always awake"),
    ...visit.known.map((name) => html("option", { value: name, selected: name === wake }, titleOf(gestureNamed(visit, name)))),
  ]);
  // Not on a change of the actions: that would take the field from someone who is typing.
  render("table", [visit.folder, visit.known, keys.on], () => visit.known.map((name, k) => keyRow(visit, name, keys.table[name], k)));
  $("keys").disabled = !isLocal || keys.on;
  setText("keys-note", isLocal ? KEYS_NOTE : "Only a page on the console's computer can change the keys, or switch them on.");
  const asleep = `Asleep. To wake it: ${titleOf(gestureNamed(visit, wake))}.`;
  const toggle = keys.on
    ? { id: "switch-off", label: "Switch the keys off", primary: true, command: ["cancel"] }
    : { id: "switch-on", label: "Switch the keys on", primary: true, disabled: !isLocal, form: "keyboard" };
  return {
    view: "use",
    headline: calibrated ? "Use your gestures" : "Make a few different gestures, to show how the band sits",
    hint: !awake ? asleep : keys.on ? "Your gestures now press keys in whichever window is in front." : "They go out on LSL. No key is pressed until you switch the keys on.",
    actions: [toggle],
  };
}

$("sensitivity").onchange = () => send("adjust", { sensitivity: +$("sensitivity").value });
$("wake").onchange = () => send("adjust", { wake: $("wake").value });
onSubmit($("keyboard"), () => send("keys", { on: true, table: typedTable() }));
// Enter in a field only saves it: the keys go on by their button alone.
$("table").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  $("table").onchange();
};
$("table").onchange = () => send("keys", { table: typedTable() });
