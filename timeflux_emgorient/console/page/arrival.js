// The first two steps: the band, and who wears it.

import { $, counted, dayOf, html, onSubmit, render, setText } from "./dom.js";
import { isLocal, send } from "./link.js";

function choice(title, details, primary, onclick) {
  return html("button", { className: primary ? "choice primary" : "choice", onclick }, html("b", {}, title), html("span", {}, details));
}

function describeStream({ channels, rate, host }) {
  return `${counted(channels, "channel")}${rate ? ` at ${+rate.toFixed(1)} Hz` : ""}, on ${host}`;
}

export function bandScene({ path: { sources }, stream, warning }) {
  const { streams, chosen, started } = sources;
  const waiting = Boolean(chosen) && stream !== "live";
  const foremost = chosen || streams?.[0]?.name;
  render("streams", [streams, chosen, waiting], () => (streams ?? []).map((it) => {
    const details = describeStream(it) + (it.name === chosen && !waiting ? ". In use: go on" : "");
    return choice(it.name, details, it.name === foremost && !waiting, () => send("stream", { name: it.name }));
  }));
  $("starters").disabled = !isLocal;
  $("simulate").className = foremost ? "" : "primary";
  setText("start-note", isLocal ? "" : "Only a page on the console's computer can start these.");
  if (waiting) {
    const hint = started ? started.said || "This takes a few seconds." : warning || `Nothing has come from ${chosen} yet.`;
    return { view: "band", headline: started ? "Starting" : "Waiting for the band", hint };
  }
  const found = streams?.length ? "These EMG streams are in reach." : "No EMG stream is in reach yet. One that starts will appear here.";
  return { view: "band", headline: "Put the band on, any way round", hint: streams ? found : "Looking for EMG streams…" };
}

function describeWearer({ time, loose, model, unfinished }) {
  if (loose) return `A model file from ${dayOf(time)}`;
  return `Last here on ${dayOf(time)}${unfinished ? ". A recording is unfinished" : model ? "" : ". No model yet"}`;
}

export function wearerScene({ path: { wearers, folder } }) {
  const field = $("newcomer").elements.wearer;
  const adding = !wearers.length || field.value !== "";
  render("wearers", [wearers, adding], () => wearers.map((it, index) => (
    choice(it.name, describeWearer(it), !index && !adding, () => send("wearer", { id: it.id }))
  )));
  $("returning").hidden = !wearers.length;
  $("add").className = adding ? "primary" : "";
  setText("folder", `Everything is kept in ${folder}`);
  return { view: "wearer", headline: "Who is wearing the band?", focus: wearers.length ? null : field };
}

for (const form of $("starters").querySelectorAll("form")) {
  onSubmit(form, (options) => send("start", { ...options, kind: form.dataset.kind }));
}
onSubmit($("newcomer"), ({ wearer }) => {
  send("wearer", { name: wearer });
  $("newcomer").reset();
});
