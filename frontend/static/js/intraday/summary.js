// All of a series' bursts together: counts, timing, reversals and shapes.

import { get } from "../api.js";
import { showPlain } from "../charts.js";
import { el } from "../dom.js";
import { moment, percent } from "../format.js";
import { direction, downloads, table } from "../table.js";
import { move } from "./lists.js";

/** Fill a card with a reply's verdict and figures, and under them the `facts`. */
export function showCard(card, reply, facts) {
  const part = (name) => card.querySelector(`[data-part=${name}]`);
  part("verdict").replaceChildren(
    el("p", { className: "verdict" }, reply.simulated && "Simulated. ", reply.verdict.headline),
    el("p", { className: "muted" }, reply.verdict.detail),
  );
  showPlain(part("charts"), reply.figures, {
    label: card.querySelector("h2").textContent,
    simulated: reply.simulated,
  });
  part("facts").replaceChildren(...facts);
}

export async function showSummary(seriesPath) {
  const [card, path] = [document.getElementById("summary"), `${seriesPath}/bursts/summary`];
  const summary = await get(path);
  card.hidden = !summary.bursts;
  if (card.hidden) return;
  const counts = { Type: (row) => row.type, Burst: direction, Count: (row) => row.count };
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
  showCard(card, summary, [
    table(summary.counts, { caption: "Mean returns around the peak", columns: counts }),
    table(summary.months.toReversed(), { caption: "Bursts in each month", columns: months }),
    downloads(path, {}, { counts: "counts", hours: "hours", shapes: "shapes", months: "months" }),
  ]);
}
