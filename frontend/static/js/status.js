// The status page. It polls by itself, since events stop when something is wrong.

import { get, Problem } from "./api.js";
import { byId, el, redraw } from "./dom.js";
import { counted } from "./format.js";

const POLL = 3000;
const MARKS = { ok: "✓ Fine", warning: "▲ Warning", fault: "✕ Fault" };
const QUEUES = {
  Queue: (queue) => queue.name,
  Running: (queue) => queue.running,
  Waiting: (queue) => queue.queued,
  "Longest wait": (queue) => (queue.queued ? `${Math.round(queue.wait)} s` : "–"),
};
const WORKERS = {
  "Host and process": (worker) => worker.name,
  State: (worker) => worker.preparing ?? "Ready",
  Jobs: (worker) => worker.running,
};

const [answer, detail, checks, tables] = ["answer", "answer-detail", "checks", "tables"].map(byId);

function checkLine({ name, state, summary, details }) {
  const items = details.map((text) => el("li", {}, text));
  return el(
    "div",
    { className: "checkup" },
    el("h2", {}, name),
    el("strong", { className: `is-${state}` }, MARKS[state]),
    el("div", {}, summary, items.length > 0 && el("ul", {}, items)),
  );
}

function tableCard(title, columns, rows) {
  const line = (cells) => el("tr", {}, cells);
  const head = line(Object.keys(columns).map((name) => el("th", { scope: "col" }, name)));
  const body = rows.map((row) => line(Object.values(columns).map((of) => el("td", {}, of(row)))));
  const table = el("table", {}, el("thead", {}, head), el("tbody", {}, body));
  const href = `data:text/csv;charset=utf-8,${encodeURIComponent(asCsv(table))}`;
  const link = el(
    "a",
    { href, download: `${title}.csv` },
    `Download ${title.toLowerCase()} as CSV`,
  );
  const parts = [el("h2", {}, title), table, el("p", { className: "small" }, link)];
  return rows.length > 0 && el("section", { className: "card" }, parts);
}

/** The mark before a sign keeps a spreadsheet from running the text as a formula. */
function asCsv(table) {
  const quoted = ({ textContent: text }) =>
    `"${text.replace(/^(?=\s*[=+@-])/, "'").replaceAll('"', '""')}"`;
  return [...table.rows].map((row) => `${[...row.cells].map(quoted)}\r\n`).join("");
}

function headline(found) {
  const names = found.filter(({ state }) => state !== "ok").map(({ name }) => name);
  if (!names.length) return "Everything is working";
  return `${counted(names.length, "part")} in trouble: ${new Intl.ListFormat("en-GB").format(names)}`;
}

function show(title, remark, { checks: found = [], workers = [], queues = [] } = {}) {
  redraw(answer, title, () => title);
  detail.textContent = remark;
  checks.hidden = !found.length;
  redraw(checks, found, () => found.map(checkLine));
  redraw(tables, [workers, queues], () => [
    tableCard("Queues", QUEUES, queues),
    tableCard("Workers", WORKERS, workers),
  ]);
}

for (;;) {
  try {
    const checkup = await get("/status/checks");
    const remark = `Exuberance ${checkup.version}, checked at ${checkup.time.slice(11, 19)} UTC`;
    show(headline(checkup.checks), remark, checkup);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    show(error.message, "Trying again every few seconds.");
  }
  await new Promise((resolve) => setTimeout(resolve, POLL));
}
