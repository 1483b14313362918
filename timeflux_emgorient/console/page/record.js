// Choosing gestures, recording them, and looking over each repetition.

import { $, html, onSubmit, render, setText, valuesOf } from "./dom.js";
import { captioned, hintOf, pictureOf, titleOf } from "./drawings.js";
import { send } from "./link.js";
import { cueScene } from "./stage.js";

const PICTURE_PIXELS = 480;
const REDONE = [null, "no_signal", "still", "weak"];

// What is ticked, and what is brief, is the page's own until the recording starts.
let ticked = new Set();
let brief = new Set();
let offeredTo = "";
let chosen = [];

export const gestureNamed = (visit, name) => visit.offered.find((it) => it.name === name) ?? { name, key: "", picture: null };

function toggle(set, name, on) {
  if (on) set.add(name);
  else set.delete(name);
}

function card(gesture, known) {
  const { name } = gesture;
  const tick = html("input", { type: "checkbox", checked: ticked.has(name), onchange: () => toggle(ticked, name, tick.checked) });
  const length = html(
    "select", { ariaLabel: `${titleOf(gesture)}: held or brief`, onchange: () => toggle(brief, name, length.value === "Brief") },
    html("option", {}, "Held"), html("option", { selected: brief.has(name) }, "Brief"),
  );
  const label = html("label", { title: hintOf(gesture) }, tick, captioned(gesture));
  return html("div", { className: "gesture" }, label, html("div", {}, length, known ? html("span", { className: "known" }, "Learnt") : ""));
}

function pickScene({ model, path: { visit, calibrated } }) {
  const offer = JSON.stringify([visit.folder, visit.known, visit.wanted]);
  if (offeredTo !== offer) {
    [offeredTo, ticked] = [offer, new Set(visit.wanted)];
    brief = new Set(visit.offered.filter((it) => it.brief).map((it) => it.name));
    $("pick").reset();
  }
  render("cards", [offer, visit.offered], () => visit.offered.map((it) => card(it, visit.known.includes(it.name))));
  const { rounds, afresh } = valuesOf($("pick"));
  const [hold, rest, briefly] = visit.seconds;
  chosen = visit.offered.map((it) => it.name).filter((name) => ticked.has(name));
  const seconds = rounds * chosen.reduce((sum, name) => sum + rest + (brief.has(name) ? briefly : hold), 0);
  setText("duration", seconds ? `About ${Math.round(seconds)} seconds.` : "Tick at least one gesture.");
  $("afresh").hidden = !model;
  const record = { id: "start-recording", label: "Start recording", primary: true, disabled: !chosen.length, form: "pick" };
  if (!model || afresh) {
    return { view: "pick", headline: "Choose your gestures", hint: "The target task needs four that you can hold.", actions: [record] };
  }
  const actions = calibrated
    ? [record, { id: "everyday", label: "Record everyday activity", command: ["background"] }]
    : [{ id: "onward-calibrate", label: "Calibrate first", primary: true, command: ["go", { step: "calibrate" }] }];
  const hint = visit.wanted.length ? "The ticked ones are still to be recorded." : "Tick a new gesture, or one to repeat.";
  return { view: "pick", headline: "Add to your model", hint, actions };
}

function verdictOf(take, visit) {
  if (take.kind === "alike") return `Like ${titleOf(gestureNamed(visit, take.like))}`;
  return { good: "Good", weak: "Too weak", still: "No movement", no_signal: "No signal" }[take.kind] ?? "Not recorded";
}

const lookOf = ({ kind }) => ({ good: "good", weak: "warn", alike: "warn", still: "bad", no_signal: "bad" })[kind] ?? "small";

function takeRow(take, visit, words) {
  const gesture = gestureNamed(visit, take.gesture);
  const redo = html("button", { id: `redo-${take.number}`, onclick: () => send("redo", { numbers: [take.number] }) }, take.kind ? "Redo" : "Record");
  Object.assign(redo, { ariaLabel: `${redo.textContent} ${words}`, hidden: visit.sitting.earlier, disabled: take.waiting });
  const verdict = html("span", { className: lookOf(take) }, take.waiting ? "Will be asked for again" : verdictOf(take, visit));
  return html("div", { className: "take" }, pictureOf(gesture), html("p", {}, html("b", {}, words), verdict), redo);
}

function showTakes(visit, shown) {
  const { takes, earlier } = visit.sitting;
  render("takes", [visit.folder, shown, earlier], () => shown.map((take) => {
    const same = takes.filter((it) => it.gesture === take.gesture);
    const count = same.length > 1 ? `, ${same.indexOf(take) + 1} of ${same.length}` : "";
    return takeRow(take, visit, titleOf(gestureNamed(visit, take.gesture)) + count);
  }));
}

function reviewScene(visit) {
  const { takes, earlier, first, teaches, background } = visit.sitting;
  showTakes(visit, takes);
  const again = earlier ? [] : takes.filter((it) => REDONE.includes(it.kind)).map((it) => it.number);
  const actions = [
    again.length && { id: "redo-poor", label: again.length > 1 ? `Redo those ${again.length}` : "Redo that one", primary: true, command: ["redo", { numbers: again }] },
    teaches && { id: "make", label: first ? "Make my model" : "Add to my model", primary: !again.length, command: ["make"] },
    !earlier && !background && { id: "everyday", label: "Add everyday activity", command: ["background"] },
    { id: "set-aside", label: "Set aside", primary: earlier && !teaches, command: ["set_aside"] },
  ];
  if (earlier) {
    const hint = teaches ? "Keep what was recorded. After a calibration you can record the rest." : "It holds no movement. Set it aside, and record again.";
    return { view: "takes", headline: "A recording was left unfinished", hint, actions };
  }
  if (again.length) {
    return { view: "takes", headline: "Some need another try", hint: "Make each gesture clearly, at a firm but comfortable effort.", actions };
  }
  const alike = takes.some((it) => it.kind === "alike");
  const everyday = background ? "Your everyday activity is recorded." : "For fewer false starts, you can add a minute of everyday activity.";
  return { view: "takes", headline: "Recording done", hint: alike ? "Gestures that look alike may be confused. You can redo them." : everyday, actions };
}

export function recordScene(state) {
  const { visit } = state.path;
  if (!visit.sitting) return pickScene(state);
  if (state.activity !== "recording") return reviewScene(visit);
  const { takes, current, latest, ramp, ramps } = visit.sitting;
  if (!current) return cueScene(state);
  const step = `Recording ${current} of ${takes.length}`;
  if (ramps) {
    const [asked, made] = ramp ?? [ramps[0], 0];
    $("ramp-asked").style.left = `${50 * asked}%`;
    $("ramp-made").style.left = `${Math.min(100, 50 * made)}%`;
    const hint = ramp ? "Keep the line on the blue bar: harder, and then gentler again." : "Begin gently, and follow the blue bar.";
    return { ...cueScene(state), step, hint, view: "ramp", cue: {} }; // No timer, which would be a second bar.
  }
  showTakes(visit, takes.filter((it) => it.number === latest));
  return { ...cueScene(state), step, view: "takes" };
}

/** As a small JPEG in base 64, so that it fits in a command and holds nothing but pixels. */
async function shrink(file) {
  const image = await createImageBitmap(file);
  const scale = Math.min(1, PICTURE_PIXELS / Math.max(image.width, image.height));
  const [width, height] = [image.width, image.height].map((side) => Math.ceil(side * scale));
  const canvas = html("canvas", { width, height });
  const pen = canvas.getContext("2d");
  pen.fillStyle = "white";
  pen.fillRect(0, 0, width, height);
  pen.drawImage(image, 0, 0, width, height);
  return canvas.toDataURL("image/jpeg", 0.85).split(",")[1];
}

onSubmit($("pick"), ({ rounds, afresh }) => send("record", { repetitions: rounds, afresh, gestures: chosen, brief: [...brief] }));
onSubmit($("own-gesture"), async ({ gesture, instruction, brief: isBrief }) => {
  const [file] = $("own-gesture").elements.picture.files;
  const picture = file && await shrink(file).catch(() => null);
  setText("describe-fault", file && !picture ? "That picture cannot be read. Choose a PNG or JPEG file." : "");
  if (file && !picture) return;
  const name = gesture.trim().split(/\s+/).join(" ");
  send("gesture", { name, instruction, brief: isBrief, picture });
  ticked.add(name);
  toggle(brief, name, isBrief);
  $("own-gesture").reset();
  $("describe").close();
});
$("add-own").onclick = () => $("describe").showModal();
$("describe-cancel").onclick = () => $("describe").close();
