// Reading values off a chart, and dragging across one to choose a period.

import { hideTip, showTip, shownCentral, typedCentral } from "./tip.js";

const readouts = new WeakMap();
const cursor = Object.assign(document.createElement("div"), { className: "cursor" });
let drag = null;

function readout(plot) {
  if (!readouts.has(plot)) readouts.set(plot, JSON.parse(plot.closest(".chart").dataset.readout));
  return readouts.get(plot);
}

function valueAt(plot, event) {
  const { low, high } = readout(plot);
  const box = plot.getBoundingClientRect();
  return low + Math.min(1, Math.max(0, (event.clientX - box.left) / box.width)) * (high - low);
}

function share(plot, value) {
  const { low, high } = readout(plot);
  return Math.min(100, Math.max(0, ((value - low) / (high - low)) * 100));
}

function nearest(values, wanted) {
  return values.reduce((best, x, n) => (Math.abs(x - wanted) < Math.abs(values[best] - wanted) ? n : best), 0);
}

function hover(plot, event) {
  const { lines, timed, unit } = readout(plot);
  if (!timed || !lines.length) return;
  const at = lines[0][1][nearest(lines[0][1], valueAt(plot, event))];
  const values = lines.map(([label, x, y]) => [label, y[nearest(x, at)]]);
  const text = values.map(([label, y]) => `${label}: ${y === null ? "no data" : `${y} ${unit}`}`);
  showTip([shownCentral(at), ...text].join("\n"), event.clientX, event.clientY);
  cursor.style.left = `${share(plot, at)}%`;
  plot.append(cursor);
}

// A window excludes every interval that it touches, so a selection takes in whole intervals.
function period(plot, from, to) {
  const start = Math.floor(Math.min(from, to) / 300) * 300;
  const end = Math.max(start + 300, Math.ceil(Math.max(from, to) / 300) * 300);
  const mark = plot.querySelector(".selection") ?? plot.appendChild(document.createElement("div"));
  mark.className = "selection";
  mark.style.left = `${share(plot, start)}%`;
  mark.style.width = `${share(plot, end) - share(plot, start)}%`;
  return [start, end];
}

document.addEventListener("pointerdown", (event) => {
  const plot = event.target.closest?.("[data-drag] .plot");
  if (plot && event.button === 0) drag = { plot, from: valueAt(plot, event) };
});

document.addEventListener("pointermove", (event) => {
  const plot = event.target.closest?.(".plot");
  if (drag) period(drag.plot, drag.from, valueAt(drag.plot, event));
  if (plot) return hover(plot, event);
  cursor.remove();
  if (!event.target.closest?.(".strip")) hideTip();
});

document.addEventListener("pointercancel", () => (drag = null));

document.addEventListener("pointerup", (event) => {
  if (!drag) return;
  const ends = period(drag.plot, drag.from, valueAt(drag.plot, event));
  const form = document.getElementById(drag.plot.closest("[data-drag]").dataset.drag);
  drag = null;
  form.querySelectorAll("[data-period]").forEach((field, n) => (field.value = typedCentral(ends[n])));
  form.dispatchEvent(new Event("chosen", { bubbles: true }));
});
