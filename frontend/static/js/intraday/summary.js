// All of a series' bursts together: counts, timing, reversals and shapes.

import { address, get } from "../api.js";
import { showPlain } from "../charts.js";
import { el } from "../dom.js";
import { moment, percent } from "../format.js";
import { table } from "../table.js";
import { move, side } from "./lists.js";

/** Fill a card with a reply's verdict and figures, its tables, and links to them as CSV. */
export function showCard(card, reply, tables, path, downloads) {
  const part = (name) => card.querySelector(`[data-part=${name}]`);
  const link = (name, position) => [
    position > 0 && ", ",
    el("a", { href: address(path, { format: "csv", table: name }) }, downloads[name]),
  ];
  part("verdict").replaceChildren(
    el("p", { className: "verdict" }, reply.simulated && "Simulated. ", reply.verdict.headline),
    el("p", { className: "muted" }, reply.verdict.detail),
  );
  showPlain(part("charts"), reply.figures, {
    label: card.querySelector("h2").textContent,
    simulated: reply.simulated,
  });
  part("facts").replaceChildren(
    ...tables,
    el(
      "p",
      { className: "muted small" },
      "Download as CSV: ",
      Object.keys(downloads).flatMap(link),
    ),
  );
}

export async function showSummary(seriesPath) {
  const [card, path] = [document.getElementById("summary"), `${seriesPath}/bursts/summary`];
  const summary = await get(path);
  card.hidden = !summary.bursts;
  if (card.hidden) return;
  const counts = { Type: (row) => row.type, Burst: side, Count: (row) => row.count };
  for (const minutes of [5, 10, 30])
    for (const when of ["before", "after"])
      counts[`${minutes} min ${when}`] = (row) => move(row[`${when}_${minutes}`]);
  const months = {
    Month: (row) => moment(row.time, Infinity).slice(2),
    Rises: (row) => row.rise,
    Falls: (row) => row.fall,
    "Flash moves": (row) => row.rise_flash + row.fall_flash,
    "Gradual jumps": (row) => row.rise_gradual + row.fall_gradual,
    "Days tested": (row) => percent(row.coverage),
  };
  const tables = [
    table(summary.counts, { caption: "Mean returns around the peak", columns: counts }),
    table(summary.months.toReversed(), { caption: "Bursts in each month", columns: months }),
  ];
  const downloads = { counts: "counts", hours: "hours", shapes: "shapes", months: "months" };
  showCard(card, summary, tables, path, downloads);
}
