// The wearer's accuracy over the days, learning, earlier results, and their files.

import { $, counted, dayOf, html, render, setText, svg } from "./dom.js";
import { send } from "./link.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [42, 354, 16, 92];
const MOST_LABELS = 6;
const KINDS = { test: "Test", task: "Target task", tac: "TAC test" };
const RESULT = /^(test|task|tac)-(\d{4})(\d\d)(\d\d)-(\d\d)(\d\d)(\d\d)[-x\d]*\.csv$/;

/** A button for each test and task among the files, the latest first. */
function earlier(files, disabled) {
  const found = files.map((file) => file.match(RESULT)).filter(Boolean);
  const stamp = (match) => match.slice(2).join("");
  return found.sort((a, b) => stamp(b).localeCompare(stamp(a))).map(([file, kind, year, month, day, hour, minute]) => html(
    "button", { id: `reopen-${file}`, disabled, onclick: () => send("reopen", { file }) },
    `${KINDS[kind]}, ${dayOf(`${year}-${month}-${day}T12:00`)} ${hour}:${minute}`,
  ));
}

/** A column for each day, and in it a dot for each test. */
function chart(tests) {
  const days = [...new Set(tests.map(([time]) => time.slice(0, 10)))];
  const column = (RIGHT - LEFT) / days.length;
  const height = (percent) => BOTTOM - ((BOTTOM - TOP) * percent) / 100;
  const points = days.flatMap((day, k) => {
    const own = tests.filter(([time]) => time.startsWith(day));
    return own.map(([, percent], n) => [LEFT + column * (k + (n + 1) / (own.length + 1)), height(percent)]);
  });
  const every = Math.ceil(days.length / MOST_LABELS);
  return [
    ...[0, 50, 100].flatMap((percent) => [
      svg("line", { x1: LEFT, x2: RIGHT, y1: height(percent), y2: height(percent) }),
      svg("text", { x: LEFT - 5, y: height(percent) + 4, "text-anchor": "end" }, `${percent}%`),
    ]),
    ...days.map((day, k) => k % every === 0 && svg("text", { x: LEFT + column * (k + 0.5), y: 108, "text-anchor": "middle" }, dayOf(`${day}T12:00`))),
    svg("polyline", { points: points.join(" ") }),
    ...points.map(([cx, cy]) => svg("circle", { cx, cy, r: 4 })),
  ];
}

export function showProgress(state) {
  const visit = state?.path?.visit;
  $("progress").hidden = !visit;
  if (!visit) return;
  const { name, tests, tasks, effective, tacs, files } = visit;
  const idle = state.activity === "idle" && !state.path.learning && !visit.sitting;
  setText("whose", tests.length ? `${name}: accuracy over the days` : name);
  $("days").toggleAttribute("hidden", !tests.length);
  if (render("days", tests, () => (tests.length ? chart(tests) : []))) {
    $("days").ariaLabel = tests.map(([time, percent]) => `${dayOf(time)}: ${percent}%`).join(", ");
  }
  const [speed, kind] = effective.length ? [effective[0], "effective"] : [tasks.at(-1), "nominal"];
  setText("latest", [
    tests.length ? `Last test: ${Math.round(tests.at(-1)[1])}% right first time.` : "No test yet.",
    speed && `Last\u00a0task:\u00a0${speed[1].toFixed(2)}\u00a0bit/s, ${kind}.`,
    tacs.length && `Last\u00a0TAC\u00a0test: ${Math.round(tacs.at(-1)[1])}% completed.`,
  ].filter(Boolean).join(" "));
  $("learn").hidden = $("undo").hidden = !state.model;
  $("learn").disabled = !(idle && visit.can_learn);
  $("undo").disabled = !(idle && visit.undoes);
  setText("undo", { day: "Undo learning", task: "Undo learning", recording: "Undo recording", axes: "Undo axes" }[visit.undoes] ?? "Undo");
  const busy = state.activity !== "idle" || Boolean(state.path.learning);
  render("earlier", [files, busy], () => earlier(files, busy));
  $("earlier").parentElement.hidden = !$("earlier").children.length;
  setText("file-count", counted(files.length, "file"));
  setText("wearer-folder", visit.folder);
  render("files", files, () => files.map((file) => html("li", {}, file)));
}

for (const action of ["learn", "undo"]) $(action).onclick = () => send(action);
