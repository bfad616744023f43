// When the rule in the editor would have fired.

import { send } from "../api.js";
import { el } from "../dom.js";
import { counted, moment } from "../format.js";

const DAY = 86400;
const section = document.getElementById("preview");
let timer = null;

export function showPreview(rule, first = false) {
  clearTimeout(timer);
  if (first) section.replaceChildren(el("p", { className: "muted" }, "Replaying the history…"));
  section.ariaBusy = "true";
  const mine = setTimeout(
    async () => {
      const parts = await send("POST", "/alerts/preview", rule).then(describe, (problem) => [
        el("p", { className: "error" }, problem.message),
      ]);
      if (timer !== mine) return;
      section.replaceChildren(...parts.filter(Boolean));
      section.ariaBusy = "false";
    },
    first ? 0 : 300,
  );
  timer = mine;
}

function describe(preview) {
  const { total, firings, series_replayed: replayed, series_watched: watched } = preview;
  const note = (text) => el("p", { className: "muted small" }, text);
  const answer = total
    ? `It would have fired ${counted(total, "time")}`
    : "It would not have fired in the stored history";
  return [
    el("p", { className: "title" }, answer),
    !watched && note("No series suits this condition yet."),
    watched > replayed && note(`On the first ${replayed} of ${watched} series.`),
    note(falseAlarms(preview.false_alarms, watched)),
    total && timeline(preview),
    total && ends(preview),
    total && el("ul", { className: "entries small", tabIndex: 0 }, firings.map(line)),
    total > firings.length && note(`The newest ${firings.length} are shown.`),
  ];
}

function falseAlarms(rate, watched) {
  if (!rate) return "This condition has no known false-alarm rate.";
  const chance = `${Number((100 * rate.chance).toPrecision(2))}%`;
  const each = watched > 1 ? `, on each of ${watched} series` : "";
  return `Nominal false-alarm rate: at most ${chance} in ${rate.per}${each}.`;
}

function timeline({ first_time: first, last_time: last, firings }) {
  const share = (time) =>
    (100 * (Date.parse(time) - Date.parse(first))) / (Date.parse(last) - Date.parse(first) || 1);
  const marks = firings.map(({ time, resolved_at: end, direction }) => {
    const mark = el("span", { className: direction ?? "" });
    mark.style.left = `${share(time)}%`;
    mark.style.width = `${share(end ?? time) - share(time)}%`;
    return mark;
  });
  return el("div", { className: "timeline", ariaHidden: "true" }, marks);
}

function ends({ first_time: first, last_time: last }) {
  const times = [first, last].map((time) => el("span", {}, moment(time, DAY)));
  return el("p", { className: "ends muted small" }, times);
}

function line({ title, detail, link }) {
  return el(
    "li",
    {},
    el("a", { href: link, target: "_blank" }, title),
    el("p", { className: "muted" }, detail),
  );
}
