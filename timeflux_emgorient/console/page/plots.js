// The ring, the bars and the traces.

import { $, html, svg } from "./dom.js";

function point(index, count, radius) {
  const angle = (2 * Math.PI * index) / count;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((value) => value.toFixed(1));
}

function polygon(radii, className) {
  const points = radii.map((radius, index) => point(index, radii.length, 100 * radius)).join(" ");
  return svg("polygon", { points, class: className });
}

export function drawRing(id, live, reference) {
  const count = (live ?? reference)?.length ?? 0;
  const parts = [50, 100].map((r) => svg("circle", { r, class: "grid" }));
  for (let index = 0; index < count; index++) {
    const [x2, y2] = point(index, count, 100);
    const [x, y] = point(index, count, 114);
    parts.push(svg("line", { x2, y2, class: "grid" }));
    if (count <= 16 || index % 4 === 0) parts.push(svg("text", { x, y }, `${index + 1}`));
  }
  if (reference) parts.push(polygon(reference, "reference"));
  if (live) parts.push(polygon(live, "live"));
  $(id).setAttribute("viewBox", "-126 -126 252 252");
  $(id).replaceChildren(...parts);
}

/** One row per [name, share from 0 to 1, or null]. */
export function drawBars(id, rows, chosen = null) {
  const list = $(id);
  if (list.children.length !== rows.length) {
    const bar = () => html("div", { className: "track" }, html("div", { className: "fill" }));
    list.replaceChildren(...rows.map(() => html("div", {}, html("span"), bar(), html("span"))));
  }
  rows.forEach(([name, share], index) => {
    const [label, track, figure] = list.children[index].children;
    const percent = `${Math.round(100 * share)}%`;
    list.children[index].className = name === chosen ? "chosen" : "";
    if (label.textContent !== name) label.textContent = name;
    track.firstChild.style.width = share > 1 ? "100%" : percent;
    const shown = share === null ? "" : percent;
    if (figure.textContent !== shown) figure.textContent = shown;
  });
}

export function drawTraces(traces, faults) {
  const canvas = $("traces");
  if (canvas.getBoundingClientRect().top > innerHeight) return;
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
  const lane = height / traces.length;
  const margin = 24;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `${Math.min(13, lane)}px system-ui, sans-serif`;
  pen.textBaseline = "middle";
  traces.forEach((values, channel) => {
    const middle = lane * (channel + 0.5);
    pen.fillStyle = colour(faults[channel + 1] ? "--bad" : "--soft");
    pen.strokeStyle = colour(faults[channel + 1] ? "--bad" : "--accent");
    pen.fillText(channel + 1, 0, middle);
    pen.beginPath();
    // Each column has two values: its lowest and its highest.
    values.forEach((value, index) => {
      const x = margin + ((width - margin) * (index >> 1)) / (values.length / 2 - 1);
      pen.lineTo(x, middle - (value * lane) / 200);
    });
    pen.stroke();
  });
}
