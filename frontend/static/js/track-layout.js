// What `findings` shows of a track record.

import { el } from "./dom.js";
import { counted, fixed, percent } from "./format.js";

const arrow = (row) => (row.direction === "rise" ? "▲" : "▼");

export function trackRecord(result, when) {
  const labels = Object.fromEntries(result.detectors.map((row) => [row.detector, row.label]));
  const digits = result.fall < 0.02 ? 2 : result.fall < 0.2 ? 1 : 0;
  const share = (value) => percent(value, digits);
  const change = (value) => `${value > 0 ? "+" : ""}${share(value)}`;
  const signal = (row) =>
    el(
      "span",
      { className: row.direction },
      `${arrow(row)} ${labels[row.detector]}, ${row.direction}`,
    );
  const versus = (field, write) => (row) =>
    el(
      "span",
      { className: "versus" },
      el("strong", {}, write(row[field])),
      el("span", { className: "muted" }, ` / ${write(row[`other_${field}`])}`),
    );
  const bar = 1000 * (result.data.interval ?? 0);
  const spans = (first, last) => (row) => [
    Date.parse(row[first]) - 30 * bar,
    Date.parse(row[last]) + 30 * bar,
  ];

  const detectors = {
    Signal: signal,
    "Falls warned of": (row) => el("strong", {}, `${row.warned} of ${row.falls}`),
    Missed: (row) => row.missed,
    "At random dates": (row) => fixed(row.by_chance, 1),
    "Random dates do as well": (row) => `${percent(row.chance_as_many, 1)} of the time`,
    Runs: (row) => row.runs,
    "Share of bars": (row) => percent(row.signal_bars / row.judged_bars, 1),
    Source: (row) => (row.recorded ? "As published" : "Replayed"),
  };
  const outcomes = {
    Signal: signal,
    Next: (row) => counted(row.horizon, "bar"),
    Episodes: versus("episodes", String),
    "Median return": versus("median_return", change),
    "Ended higher": versus("share_higher", (value) => percent(value)),
    "Median drawdown": versus("median_drawdown", share),
    "Worst drawdown": versus("worst_drawdown", share),
    "Not yet known": (row) => (row.pending ? counted(row.pending, "date") : "–"),
  };
  const ofPeak = Map.groupBy(result.warned, (row) => `${row.peak} ${row.detector}`);
  const warning = (detector) => (fall) => {
    const rows = ofPeak.get(`${fall.peak} ${detector}`);
    if (!rows) return el("span", { className: "muted" }, "Not judged");
    const leads = rows.filter((row) => row.warned);
    const said = (row) => `${arrow(row)} ${row.lead ? `${row.lead} before` : "at the peak"}`;
    return leads.length ? el("strong", {}, leads.map(said).join(", ")) : "Missed";
  };
  const falls = {
    Peak: (row) => when(row.peak),
    Low: (row) => `${when(row.trough)}${row.ongoing ? ", so far" : ""}`,
    Loss: (row) => share(row.depth),
    ...Object.fromEntries(Object.entries(labels).map(([name, label]) => [label, warning(name)])),
  };
  const after = (horizon) => [
    `Return / drawdown in ${horizon}`,
    (row) =>
      row[`return_${horizon}`] === null
        ? "Not yet known"
        : `${change(row[`return_${horizon}`])} / ${share(row[`drawdown_${horizon}`])}`,
  ];
  const signals = {
    Signal: signal,
    Start: (row) => when(row.start),
    Bars: (row) => row.duration,
    ...Object.fromEntries([30, 90, 180].map(after)),
  };
  const absent = {
    Detector: (row) => row.label,
    Why: (row) => el("span", { className: "reason" }, row.reason),
  };
  return {
    tables: [
      { field: "detectors", caption: "Signals, and the large falls", columns: detectors },
      {
        field: "outcomes",
        caption: "After a signal / after all other dates",
        rows: result.outcomes.filter((row) => row.dates || row.pending),
        columns: outcomes,
      },
      { field: "falls", noun: "large fall", columns: falls, spans: spans("peak", "trough") },
      { field: "warned" },
      {
        field: "signals",
        noun: "signal",
        columns: signals,
        spans: spans("start", "end"),
      },
      { field: "absent", caption: "No track record", columns: absent },
    ],
  };
}
