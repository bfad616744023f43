// The overview: every series with its verdict.

import "./add.js";
import { get, getAll, isAdmin, seriesPath } from "./api.js";
import { el, redraw } from "./dom.js";
import * as format from "./format.js";
import { keepFresh } from "./live.js";
import {
  headline,
  isActive,
  isBusy,
  mainMethod,
  removeButton,
  showJobs,
  TASKS,
  tags,
} from "./parts.js";

const body = document.getElementById("rows");
const rows = new Map();

keepFresh(async ({ offline, panel }) => {
  const all = await getAll("/series");
  showAnswer(all, offline);
  showRows(all, offline);
  showSamples(all, offline);
  const gauging = await showGauge(panel);
  return gauging || all.some(isBusy);
});

/** Show the panel test in a line, and say whether it is still being computed. */
async function showGauge(members) {
  const card = document.getElementById("gauge");
  card.hidden = !members.length;
  if (card.hidden) return false;
  const reply = await get("/panel", { limit: 1 }).catch((problem) => ({
    refusal: problem.message,
  }));
  const link = el("a", { href: `${seriesPath(members[0])}#panel` }, "Chart");
  redraw(card, [reply.verdict, reply.job?.error, reply.refusal, members], () => [
    el(
      "h2",
      { className: "eyebrow" },
      `The market as a whole, in hindsight · ${members.length} series`,
    ),
    reply.verdict && headline(reply.verdict, { interval: reply.data.interval }),
    el(
      "p",
      { className: "muted small" },
      `${reply.job?.error ?? reply.verdict?.detail ?? reply.refusal ?? "Computing…"} `,
      link,
    ),
  ]);
  return isActive(reply.job);
}

function showAnswer(all, offline) {
  const current = all.filter(
    (series) => series.verdict && !series.verdict.outdated && !series.simulated,
  );
  const named = (state) =>
    current.filter((series) => series.verdict.state === state).map((series) => series.name);
  const [rising, falling, unclear] = ["rise", "fall", "unknown"].map(named);
  const old = all.filter((series) => series.outdated).length;
  const refused = !offline && all.some((series) => series.feed?.error);
  let answer = unclear.length ? "No clear signal now" : "Nothing is explosive now";
  if (!all.length) answer = "No series yet";
  else if (!current.length) answer = all.some(isBusy) ? "Working on it…" : "No current prices";
  else if (rising.length) answer = `Rising explosively now: ${rising.join(", ")}`;
  else if (falling.length) answer = `Falling explosively now: ${falling.join(", ")}`;
  document.getElementById("answer").textContent = answer;
  document.getElementById("answer-detail").textContent = [
    !all.length && isAdmin && "Add a market, a file of your own, or a sample.",
    current.length &&
      `${current.length} of ${all.length} series ${current.length === 1 ? "has" : "have"} a current verdict.`,
    rising.length && falling.length && `Falling: ${falling.join(", ")}.`,
    unclear.length && `Undecided: ${unclear.join(", ")}.`,
    old && `${old} ${old === 1 ? "has" : "have"} only old prices, judged as of the last one.`,
    refused && "A venue refused or could not be reached: see below, or try a sample.",
  ]
    .filter(Boolean)
    .join(" ");
}

function showRows(all, offline) {
  document.getElementById("list").hidden = !all.length;
  const names = all.map((series) => series.name);
  for (const name of rows.keys()) if (!names.includes(name)) rows.delete(name);
  for (const series of all) {
    if (!rows.has(series.name)) rows.set(series.name, emptyRow());
    fillRow(rows.get(series.name), series, offline);
  }
  redraw(body, names, () => names.map((name) => rows.get(name).row));
}

function emptyRow() {
  const cells = {
    name: el("th", { scope: "row" }),
    price: el("td", { className: "number" }),
    sparkline: el("td"),
    verdict: el("div"),
    jobs: el("div"),
    age: el("td", { className: "age" }),
  };
  const says = el("td", { className: "says" }, cells.verdict, cells.jobs);
  return { ...cells, row: el("tr", {}, cells.name, cells.price, cells.sparkline, says, cells.age) };
}

function fillRow(cells, series, offline) {
  const about = [series.source === "market" && series.description, format.contents(series)]
    .filter(Boolean)
    .join(" · ");
  redraw(cells.name, [about, series.source, series.feed?.paused], () => [
    el("a", { href: seriesPath(series.name) }, series.name),
    ...tags(series),
    el("p", { className: "muted small" }, about),
  ]);
  cells.price.textContent = format.price(series.last_price);
  redraw(cells.sparkline, series.sparkline, () => sparkline(series.sparkline));
  const verdicts = Object.entries(series.analyses).map(([method, state]) => [
    method,
    state.verdict,
  ]);
  redraw(cells.verdict, [verdicts, series.rows > 0], () => [
    series.verdict
      ? headline(series.verdict, series)
      : el("p", { className: "muted" }, series.rows ? "No verdict yet" : "No prices yet"),
    ...verdicts
      .filter(([method, verdict]) => verdict && method !== mainMethod(series))
      .map(([method, verdict]) =>
        el(
          "p",
          { className: "muted small" },
          `${method === "bsadf" ? "In hindsight" : TASKS[method]}: ${verdict.headline}`,
        ),
      ),
  ]);
  // Routine refreshes would make the rows jump; only first runs and failures are shown here.
  const pull =
    !offline &&
    (!isActive(series.feed?.job) || !series.feed.pulled_at || series.feed.error) &&
    series.feed?.job;
  const analyses = Object.values(series.analyses).map(
    (state) => (!state.verdict || !isActive(state.job)) && state.job,
  );
  showJobs(cells.jobs, [pull, ...analyses]);
  const age = series.age === null ? "" : format.age(series.age);
  redraw(cells.age, [age, series.outdated, series.source], () => [
    el("p", { className: series.outdated ? "" : "muted" }, series.outdated && "⚠ ", age),
    series.source === "sample" && removeButton(series, { className: "minor" }),
  ]);
}

function sparkline(prices) {
  if (prices.length < 2) return null;
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  const point = (price, bar) =>
    `${1 + (128 * bar) / (prices.length - 1)},${34 - (32 * (price - low)) / (high - low || 1)}`;
  const [svg, line] = ["svg", "polyline"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag),
  );
  line.setAttribute("points", prices.map(point).join(" "));
  svg.setAttribute("class", "sparkline");
  svg.setAttribute("role", "img");
  svg.setAttribute(
    "aria-label",
    `From ${format.price(prices[0])} to ${format.price(prices.at(-1))}`,
  );
  svg.append(line);
  return svg;
}

function showSamples(all, offline) {
  const offers = [...document.querySelectorAll("#samples li")];
  for (const offer of offers)
    offer.hidden = all.some((series) => series.name === offer.dataset.name);
  const served =
    all.some((series) => series.feed && series.rows) && !all.some((series) => series.feed?.error);
  document.getElementById("samples").hidden =
    (served && !offline) || offers.every((offer) => offer.hidden);
}
