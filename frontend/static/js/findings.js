// What a detector's card shows below its charts: key figures, tables, and where they come from.

import { el } from "./dom.js";
import { bars, moment } from "./format.js";
import { LAYOUTS } from "./layouts.js";
import { table } from "./table.js";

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
      .filter(({ columns, rows }) => columns && rows?.length !== 0)
      .map((layout) => table(layout.rows ?? result[layout.field], layout)),
    el(
      "p",
      { className: "muted small" },
      `${data.truncated ? "Only the last " : ""}${amount}, ${when(data.first_time)} to ${when(data.last_time)}. Download as CSV: `,
      ["sequence", ...new Set(filled.map(({ field }) => field))].flatMap(download),
    ),
  ];
}
