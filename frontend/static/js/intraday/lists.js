// The tables of bursts and of gaps.

import { address, get } from "../api.js";
import { el, redraw } from "../dom.js";
import { counted, fixed, moment, percent } from "../format.js";
import { direction, table } from "../table.js";

const HALF_HOUR = 1800000;
const part = (id) => document.querySelector(`#${id} [data-part=table]`);
const second = (iso) => `${moment(iso)}${new Date(iso).toISOString().slice(16, 19)}`;
const muted = (...parts) => el("p", { className: "muted small" }, parts);

export const move = (change) => (change == null ? "–" : percent(Math.expm1(change), 2));

export function showBursts(path, { items, total }, verdict) {
  const columns = {
    Burst: direction,
    Peak: (burst) => second(burst.time),
    "First flag": (burst) => second(burst.start).slice(-8),
    t: (burst) => fixed(burst.statistic),
    Type: (burst) => (burst.ongoing && burst.type === "pending" ? "pending, ongoing" : burst.type),
  };
  for (const minutes of [5, 10, 30])
    columns[`${minutes} min before, after`] = (burst) =>
      `${move(burst[`before_${minutes}`])}, ${move(burst[`after_${minutes}`])}`;
  const spans = (burst) => [
    Date.parse(burst.start) - HALF_HOUR / 3,
    Date.parse(burst.end) + HALF_HOUR / 3,
  ];
  const caption = `${counted(total, "burst")}, ${total > items.length ? `the last ${items.length}` : "newest first"}`;
  const csv = (what, text) =>
    el("a", { href: address(`${path}/${what}`, { format: "csv" }) }, text);
  redraw(part("bursts"), [items, Boolean(verdict)], () => [
    total
      ? table(items, { caption, columns, spans })
      : el(
          "p",
          { className: "muted" },
          verdict ? "None has been flagged." : "Nothing is tested yet.",
        ),
    verdict && muted("Download as CSV: ", csv("bursts", "bursts"), ", ", csv("intraday", "tests")),
  ]);
  // Zooming changes charts that may be out of sight.
  part("bursts").onclick = ({ target }) =>
    target.matches("button") &&
    document.getElementById("price").scrollIntoView({ block: "nearest" });
}

let gapsShown = 0;

export async function showGaps(path, { feed }) {
  const count = feed?.gaps ?? 0;
  document.getElementById("gaps").hidden = !count;
  if (count === gapsShown) return;
  const { items } = await get(`${path}/gaps`, { offset: Math.max(count - 100, 0) });
  const columns = {
    From: (gap) => second(gap.start),
    To: (gap) => second(gap.end),
    Missing: (gap) =>
      gap.first_id === null ? "Candles" : counted(gap.last_id - gap.first_id + 1, "trade"),
    Cause: (gap) => gap.cause,
  };
  const spans = (gap) => [gap.start, gap.end].map(Date.parse);
  part("gaps").replaceChildren(
    table(items, { noun: "gap", columns, spans }),
    muted(el("a", { href: address(`${path}/gaps`, { format: "csv" }) }, "Download all as CSV")),
  );
  gapsShown = count;
}
