// The comparison of several series. The address holds the choice.

import { address, get, getAll, seriesPath } from "./api.js";
import { moveView, setWhole } from "./charts.js";
import { byId, el, redraw } from "./dom.js";
import { Figures } from "./figures.js";
import { isDay, listed, loss, moment } from "./format.js";
import { keepFresh, refreshNow } from "./live.js";
import { downloads, table } from "./table.js";

const DATES = ["since", "as_of"];
const part = (name) => byId("comparison").querySelector(`[data-part=${name}]`);
const form = byId("choice");
const most = Number(form.dataset.most);
const figures = new Figures(
  part("charts"),
  "/compare",
  {},
  { label: "Comparison", zoomsAbove: 4000 },
);
const search = new URLSearchParams(location.search);
let chosen = search.has("series") ? [...new Set(search.getAll("series"))].slice(0, most) : null;
let drawn = null;

for (const name of DATES) {
  const date = search.get(name)?.slice(0, 10);
  if (isDay(date)) form.elements[name].value = date;
}

function query() {
  const dates = DATES.map((name) => form.elements[name]).filter((f) => f.value && f.validity.valid);
  return { series: chosen, ...Object.fromEntries(dates.map(({ name, value }) => [name, value])) };
}

form.onsubmit = (event) => event.preventDefault();
form.onchange = ({ target }) => {
  if (target.name === "series")
    chosen = target.checked ? [...chosen, target.value] : chosen.filter((n) => n !== target.value);
  history.replaceState(null, "", address("", query()).replace("/api/v1", "/compare"));
  moveView(null);
  refreshNow();
};

keepFresh(async () => {
  const all = (await getAll("/series")).filter((series) => series.rows);
  const names = all.map((series) => series.name);
  chosen = (chosen ?? names.slice(0, 3)).filter((name) => names.includes(name));
  showCandidates(names);
  const asked = query();
  const states = all
    .filter(({ name }) => chosen.includes(name))
    .map(({ revision, analyses }) => [revision, analyses.monitor?.computed_at]);
  const key = JSON.stringify([asked, states, names.length]);
  if (key === drawn) return false;
  if (!names.length) showNothing("There are no prices yet. Add some on the overview.");
  else if (!chosen.length) showNothing("Choose two or more series above.");
  else if (asked.since > asked.as_of) showNothing("“Since” lies after “As of”.");
  else await show(asked);
  drawn = key;
  return false;
});

function showCandidates(names) {
  const box = (value) => el("input", { type: "checkbox", name: "series", value });
  redraw(byId("candidates"), names, () =>
    names.map((name) => el("label", { className: "check" }, box(name), name)),
  );
  for (const input of byId("candidates").elements) {
    input.checked = chosen.includes(input.value);
    input.disabled = !input.checked && chosen.length >= most;
  }
}

function showNothing(text) {
  byId("answer").replaceChildren(el("p", { className: "muted" }, text));
  part("facts").replaceChildren();
  figures.clear();
}

async function show(asked) {
  const { series, absent } = await get("/compare", asked);
  if (!series.length) return showNothing("None of these has a price in that period.");
  const times = (end) => series.map((row) => Date.parse(row[end]));
  const [first, last] = [Math.min(...times("first_time")), Math.max(...times("last_time"))];
  setWhole(first, last);
  figures.query = asked;
  await figures.load({ rows: Math.max(...series.map((row) => row.bars)) });
  const when = (time, interval = series[0].interval) => (time ? moment(time, interval) : "–");
  const names = (test) => listed(series.filter(test).map((row) => row.name));
  const [best] = series
    .filter((row) => row.change !== null)
    .toSorted((a, b) => b.change - a.change);
  const unusable = names((row) => row.change === null);
  const notes = [
    `${when(first)} to ${when(last)}.`,
    Math.max(...times("first_time")) - first > 7 * 86400000 && "They begin at different times.",
    absent.length && `No price in this period: ${listed(absent)}.`,
    unusable && `Not rebased, as prices are not all positive: ${unusable}.`,
  ];
  const signalled = series.filter((row) => row.last_signal).length;
  const lead = best ? `${best.name} did best, at ${signed(best.change)}; ` : "";
  byId("answer").replaceChildren(
    el(
      "p",
      { className: "verdict" },
      series.some((row) => row.simulated) && "With simulated prices. ",
      `${lead}${signalled} of ${series.length} had a signal`,
    ),
    el("p", { className: "muted" }, notes.filter(Boolean).join(" ")),
  );
  const page = (row) => seriesPath(row.name) + (asked.as_of ? `?as_of=${asked.as_of}` : "");
  const columns = {
    Series: (row) => el("a", { href: page(row) }, row.name, row.simulated && " (simulated)"),
    From: (row) => when(row.first_time, row.interval),
    To: (row) => when(row.last_time, row.interval),
    Change: (row) => signed(row.change),
    "Deepest fall": (row) => loss(row.drawdown),
    "Bars judged": (row) => row.bars_judged.toLocaleString("en-US"),
    "▲ Rising": (row) => row.bars_rising,
    "▼ Falling": (row) => row.bars_falling,
    "Last signal": (row) => when(row.last_signal, row.interval),
  };
  part("facts").replaceChildren(
    table(series, { caption: "Over the period", columns }),
    downloads("/compare", asked, { series: "series", sequence: "sequence" }),
  );
}

function signed(change) {
  return change?.toLocaleString("en-US", { style: "percent", signDisplay: "exceptZero" }) ?? "–";
}
