// Pointing at a heat map's cells, or moving among them by keyboard, and opening one.

import { hideTip, isoCentral, showTip, shownCentral } from "./tip.js";

const focus = Object.assign(document.createElement("div"), { className: "focus" });
let current = null;

function cellAt(strip, column) {
  const { names, step, columns } = strip.closest(".heat").dataset;
  const { cells, start, column: first, url } = strip.dataset;
  const index = Math.min(cells.length - 1, Math.max(0, column - first));
  // Days differ in length, so a day is named from its middle.
  const time = Number(start) + index * step + (step > 3600 ? step / 2 : 0);
  const shown = step > 3600 ? isoCentral(time).slice(0, 10) : shownCentral(time).replace(":00 ", " ");
  const text = `${shown}: ${names.split(";")[cells[index]]}`;
  return { strip, column: Number(first) + index, columns, time, text, url };
}

function point(cell) {
  current = cell;
  focus.style.left = `${(cell.column / cell.columns) * 100}%`;
  focus.style.width = `${100 / cell.columns}%`;
  cell.strip.append(focus);
  const box = focus.getBoundingClientRect();
  showTip(cell.text, box.left, box.top + 4);
}

function open(cell) {
  if (!cell.url) return;
  const url = new URL(cell.url, location.href);
  url.searchParams.set("at", isoCentral(cell.time));
  location.assign(url);
}

function under(event) {
  const strip = event.target.closest?.(".strip");
  if (!strip) return null;
  const box = strip.getBoundingClientRect();
  const columns = strip.closest(".heat").dataset.columns;
  return cellAt(strip, Math.floor(((event.clientX - box.left) / box.width) * columns));
}

document.addEventListener("pointermove", (event) => {
  const cell = under(event);
  if (cell) point(cell);
  else focus.remove();
});

document.addEventListener("click", (event) => {
  const cell = under(event);
  if (cell) open(cell);
});

document.addEventListener("focusout", (event) => {
  if (event.target.matches(".strips")) hideTip();
});

document.addEventListener("keydown", (event) => {
  if (!event.target.matches(".strips")) return;
  const strips = [...event.target.querySelectorAll(".strip")];
  const from = strips.includes(current?.strip) ? current : cellAt(strips[0], 0);
  if (event.key === "Enter") return open(from);
  const stride = event.shiftKey ? 12 : 1;
  const move = { ArrowLeft: [0, -stride], ArrowRight: [0, stride], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
  if (!move) return;
  event.preventDefault();
  const strip = strips[strips.indexOf(from.strip) + move[0]] ?? from.strip;
  strip.scrollIntoView({ block: "nearest" });
  point(cellAt(strip, from.column + move[1]));
  strip.closest(".heat").querySelector(".spoken").textContent = `${strip.previousElementSibling.textContent}, ${current.text}`;
});
