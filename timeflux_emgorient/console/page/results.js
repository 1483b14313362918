// The figures of a test or a task, and the confusion picture.

import { html, render, setText } from "./dom.js";

/** Tiles are [name, value or null, unit, decimals, meaning]. */
export function showResult(visit, result, tiles, titles = []) {
  render("figures", tiles, () => tiles.map(([name, value, unit, decimals, meaning]) => html(
    "div", {}, html("dt", {}, name),
    html("dd", { className: "value" }, ...(typeof value !== "number" ? ["–"] : [value.toFixed(decimals), html("small", {}, unit)])),
    html("dd", { className: "small" }, meaning),
  )));
  render("confusion", [result.confusion, titles], () => [result.confusion && confusion(result.confusion, titles)]);
  setText("result-file", `Saved as ${result.file} in ${visit.name}'s folder.`);
}

function confusion(rows, titles) {
  const heads = ["Started →\nAsked for ↓", ...titles, "Nothing"].map((title) => html("th", { scope: "col" }, title));
  const lines = rows.map((counts, row) => {
    const total = counts.reduce((sum, count) => sum + count, 0);
    const cells = counts.map((count, column) => {
      const cell = html("td", { className: column === row ? "right" : "wrong" }, count ? `${count}` : "");
      cell.style.setProperty("--share", `${count && 15 + (45 * count) / total}%`);
      return cell;
    });
    return html("tr", {}, html("th", { scope: "row" }, titles[row]), ...cells);
  });
  return html("table", { ariaLabel: "Which gesture started first, for each that was asked for" }, html("tr", {}, ...heads), ...lines);
}
