// A table of rows, each of which can zoom the charts, and the links under it.

import { address } from "./api.js";
import { setZoom } from "./charts.js";
import { el } from "./dom.js";
import { counted } from "./format.js";

export const direction = ({ direction: way }) =>
  el("span", { className: way }, way === "rise" ? "▲ Rise" : "▼ Fall");

/** Links to tables as CSV, given by their names in words. */
export function downloads(path, query, tables) {
  const link = ([table, words], place) => [
    place > 0 && ", ",
    el("a", { href: address(path, { ...query, format: "csv", table }) }, words),
  ];
  const links = Object.entries(tables).flatMap(link);
  return el("p", { className: "muted small" }, "Download as CSV: ", links);
}

/** A table of rows. If they have a time that they `span`, it is newest first, and each can be zoomed to. */
export function table(rows, { noun, caption, columns, spans }) {
  const zoomTo = (row) => () => {
    const [from, to] = spans(row);
    const margin = Math.max(to - from, 60000);
    setZoom([from - margin, to + margin]);
  };
  const zoom = (row) =>
    el("button", { className: "minor", value: spans(row)[0], onclick: zoomTo(row) }, "Zoom");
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
