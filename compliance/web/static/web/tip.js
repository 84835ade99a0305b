// One tooltip for every chart. It holds text only.

const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true });
document.body.append(tip);

export function showTip(text, x, y) {
  tip.textContent = text;
  tip.hidden = false;
  const fits = x + tip.offsetWidth + 24 < innerWidth;
  tip.style.left = `${fits ? x + 14 : Math.max(4, x - tip.offsetWidth - 14)}px`;
  tip.style.top = `${y + 16}px`;
}

export function hideTip() {
  tip.hidden = true;
}

const central = new Intl.DateTimeFormat("sv-SE", {
  timeZone: "America/Chicago", dateStyle: "short", timeStyle: "medium",
});

// Central time with its offset, which tells the repeated hour from the first.
export function isoCentral(seconds) {
  const local = central.format(seconds * 1000).replace(" ", "T");
  const behind = Math.round((seconds * 1000 - Date.parse(`${local}Z`)) / 3_600_000);
  return `${local}-0${behind}:00`;
}

// As a form takes it: with an offset only in the hour that happens twice.
export function typedCentral(seconds) {
  const [before, local, after] = [-3600, 0, 3600].map((s) => central.format((seconds + s) * 1000));
  const twice = local === before || local === after;
  return local.slice(0, 16) + (twice ? isoCentral(seconds).slice(19) : "");
}

export function shownCentral(seconds) {
  return isoCentral(seconds).replace("T", " ").replace("-05:00", " CDT").replace("-06:00", " CST");
}
