// What each detector's result shows below its charts: key figures, and a table of findings.

import { setZoom } from "./charts.js";
import { el } from "./dom.js";
import { bars, counted, fixed, moment } from "./format.js";

const direction = (row) =>
  el("span", { className: row.direction }, row.direction === "rise" ? "▲ Rise" : "▼ Fall");
const percent = (share) => `${Math.round(100 * share)}%`;

// Each gives `figures`, the `table` among the result's fields, its `columns`, and the times that a row `spans`.
export const FINDINGS = {
  bsadf: (result, when) => ({
    figures: {
      GSADF: fixed(result.statistic),
      "p-value": fixed(result.pvalue, 3),
      "5% critical value": fixed(result.critical_values["5%"]),
      "Shortest window": counted(result.min_window, "bar"),
      "Shortest episode": counted(result.min_duration, "bar"),
      Inference: `${result.parameters.inference}, ${counted(result.parameters.replications, "replica")}`,
    },
    table: "episodes",
    columns: {
      Episode: direction,
      Start: (row) => when(row.start),
      Peak: (row) => when(row.peak),
      End: (row) => (row.ongoing ? "Ongoing" : when(row.end)),
      Bars: (row) => row.duration,
      "Peak BSADF": (row) => fixed(row.statistic),
      "p-value": (row) => fixed(row.pvalue, 3),
    },
    spans: (row) => [Date.parse(row.start), Date.parse(row.end)],
  }),
  lppl: ({ latest_fit: fit }, when) => ({
    figures: fit && {
      "Fit at the last bar": fit.qualified ? "Qualifies" : "Fails the filter",
      Window: counted(fit.length, "bar"),
      "Critical time": fit.qualified ? when(fit.critical_time) : "–",
      m: fixed(fit.m),
      ω: fixed(fit.omega),
      Damping: fixed(fit.damping),
      Oscillations: fixed(fit.oscillations, 1),
    },
    remark: fit?.failures.length > 0 && `It fails because ${fit.failures.join("; ")}.`,
    table: "signals",
    columns: {
      Signal: direction,
      Start: (row) => when(row.start),
      End: (row) => when(row.end),
      "Peak confidence": (row) => percent(row.confidence),
      "p-value": (row) => fixed(row.pvalue, 3),
      "Critical time": (row) => when(row.fit.critical_time),
      m: (row) => fixed(row.fit.m),
      ω: (row) => fixed(row.fit.omega),
    },
    spans: ({ fit }) => {
      const [end, critical] = [Date.parse(fit.end), Date.parse(fit.critical_time)];
      return [end - (fit.length * (critical - end)) / fit.tc, end];
    },
  }),
  "drift-bursts": (result, when) => ({
    figures: {
      "Largest |t|": fixed(result.statistic),
      "Critical value": fixed(result.critical_value),
      Bandwidth: `${result.settings.bandwidth / 60} min`,
      "Tested every": `${result.settings.step} s`,
      "Noise correction": result.settings.lags
        ? `Pre-averaging ${result.settings.preaverage}, ${result.settings.lags} lags`
        : "None",
    },
    table: "events",
    columns: {
      Burst: direction,
      Peak: (row) => when(row.time),
      Start: (row) => when(row.start),
      End: (row) => when(row.end),
      t: (row) => fixed(row.statistic),
      "Move before the peak": (row) =>
        result.parameters.levels
          ? row.change.toPrecision(4)
          : `${fixed(100 * Math.expm1(row.change), 1)}%`,
    },
    spans: (row) => [
      Date.parse(row.start) - 1000 * result.settings.bandwidth,
      Date.parse(row.end) + 1000 * result.settings.bandwidth,
    ],
  }),
};

export function findings(result, csv) {
  const { data } = result;
  const when = (time) => moment(time, data.interval);
  const { figures, remark, table, columns, spans } = FINDINGS[result.method](result, when);
  const rows = result[table].toReversed();
  const analysed = `${data.truncated ? "Only the last " : ""}${data.rows.toLocaleString("en-US")} ${data.interval ? bars(data.interval) : "trades"}`;
  return [
    el(
      "dl",
      { className: "figures" },
      Object.entries(figures ?? {}).map(([name, value]) =>
        el("div", {}, el("dt", {}, name), el("dd", {}, value)),
      ),
    ),
    remark && el("p", { className: "muted small" }, remark),
    rows.length > 0 && rowsTable(rows, columns, spans, table),
    el(
      "p",
      { className: "muted small" },
      `${analysed}, ${when(data.first_time)} to ${when(data.last_time)}. Download as CSV: `,
      el("a", { href: csv("sequence") }, "sequence"),
      rows.length > 0 && ", ",
      rows.length > 0 && el("a", { href: csv(table) }, table),
    ),
  ];
}

function rowsTable(rows, columns, spans, label) {
  const show = (row) => () => {
    const [from, to] = spans(row);
    const margin = Math.max(to - from, 60000);
    setZoom([from - margin, to + margin]);
  };
  const head = el(
    "tr",
    {},
    [...Object.keys(columns), "Chart"].map((name) => el("th", { scope: "col" }, name)),
  );
  const line = (row) =>
    el(
      "tr",
      {},
      Object.values(columns).map((cell) => el("td", {}, cell(row))),
      el("td", {}, el("button", { className: "minor", onclick: show(row) }, "Zoom")),
    );
  const caption = el("caption", {}, `${counted(rows.length, label.slice(0, -1))}, newest first`);
  return el(
    "div",
    { className: "rows" },
    el("table", {}, caption, el("thead", {}, head), el("tbody", {}, rows.map(line))),
  );
}
