// What a detector's card shows below its charts: key figures, tables, and where they come from.

import { setZoom } from "./charts.js";
import { el } from "./dom.js";
import { bars, counted, moment } from "./format.js";
import { LAYOUTS } from "./layouts.js";

export function findings(result, csv) {
  const { data } = result;
  const when = (time) => (time === null ? "–" : moment(time, data.interval));
  const { figures = {}, remark, tables } = LAYOUTS[result.method](result, when);
  const filled = tables.filter(({ field }) => result[field].length);
  const amount = `${data.rows.toLocaleString("en-US")} ${data.interval ? bars(data.interval) : "trades"}`;
  const figure = ([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value));
  const download = (field, position) => [
    position > 0 && ", ",
    el("a", { href: csv(field) }, field.replaceAll("_", " ")),
  ];
  return [
    el("dl", { className: "figures" }, Object.entries(figures).map(figure)),
    remark && el("p", { className: "muted small" }, remark),
    ...filled
      .filter(({ columns }) => columns)
      .map((layout) => table(layout.rows ?? result[layout.field], layout)),
    el(
      "p",
      { className: "muted small" },
      `${data.truncated ? "Only the last " : ""}${amount}, ${when(data.first_time)} to ${when(data.last_time)}. Download as CSV: `,
      ["sequence", ...new Set(filled.map(({ field }) => field))].flatMap(download),
    ),
  ];
}

/** A table of rows. If they have a time that they `span`, it is newest first, and each can be zoomed to. */
export function table(rows, { noun, caption, columns, spans }) {
  const zoomTo = (row) => () => {
    const [from, to] = spans(row);
    const margin = Math.max(to - from, 60000);
    setZoom([from - margin, to + margin]);
  };
  const zoom = (row) => el("button", { className: "minor", onclick: zoomTo(row) }, "Zoom");
  const shown = Object.entries(spans ? { Chart: zoom, ...columns } : columns);
  const head = el(
    "tr",
    {},
    shown.map(([name]) => el("th", { scope: "col" }, name)),
  );
  const line = (row) =>
    el(
      "tr",
      {},
      shown.map(([, cell]) => el("td", {}, cell(row))),
    );
  const title = el("caption", {}, caption ?? `${counted(rows.length, noun)}, newest first`);
  const body = el("tbody", {}, (caption ? rows : rows.toReversed()).map(line));
  return el(
    "div",
    { className: "rows", tabIndex: 0 },
    el("table", {}, title, el("thead", {}, head), body),
  );
}
