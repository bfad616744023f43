// The series page: its heading, its price, and the detectors' cards.

import { address, get, send, seriesPath } from "./api.js";
import { setWhole, setZoom } from "./charts.js";
import { DateFits } from "./date-fits.js";
import { Detector } from "./detector.js";
import { el, redraw } from "./dom.js";
import { Figures } from "./figures.js";
import * as format from "./format.js";
import { acting, keepFresh, say } from "./live.js";
import { headline, isBusy, mainMethod, removeButton, showJobs, tags } from "./parts.js";
import { extent, queryFor, startView } from "./view.js";

const DAY = 86400000;
const PERIODS = {
  "5 years": 1826 * DAY,
  Year: 365 * DAY,
  "90 days": 90 * DAY,
  Week: 7 * DAY,
  Day: DAY,
  "3 hours": DAY / 8,
};

const byId = (id) => document.getElementById(id);
const { name } = byId("series").dataset;
const path = seriesPath(name);
const cards = Object.fromEntries(
  ["monitor", "bsadf", "inference", "lppl", "drift-bursts"].map((method) => [
    method,
    new Detector(method, path),
  ]),
);
const panel = new Detector("panel", "");
const price = new Figures(
  byId("price").querySelector("[data-part=charts]"),
  `${path}/prices`,
  queryFor("price"),
  { label: "Price", zoomsAbove: 4000 },
);
const dateFits = new DateFits(cards.lppl);
let priceDrawn = null;

startView(name).catch((problem) => say([problem.message], "error"));
keepFresh(
  async (status) => {
    const series = await get(path);
    showHeading(series, status.offline);
    if (series.rows) setWhole(...extent(series));
    const standing = ["monitor", "bsadf", "lppl", "drift-bursts"];
    await Promise.all(
      standing.map((method) => cards[method].refresh(series, method in series.analyses)),
    );
    showAnswer(series);
    await showPrice(series, [series.revision, ...standing.map((method) => cards[method].drawn)]);
    await dateFits.refresh(series);
    // These two cost most, so they start only once the main test is on the page.
    const tested = Boolean(cards.bsadf.result);
    await cards.inference.refresh(series, tested);
    await panel.refresh(series, tested && status.panel.includes(name));
    return isBusy(series) || [...Object.values(cards), panel].some((card) => card.busy);
  },
  { series: name },
);

async function showPrice(series, key) {
  if (!series.rows || String(key) === priceDrawn) return;
  await price.load(series).catch((problem) => {
    if (![404, 422].includes(problem.status)) throw problem;
    say([problem.message], "error");
  });
  priceDrawn = String(key);
}

function showHeading(series, offline) {
  const { feed } = series;
  const last =
    series.rows &&
    `last ${format.price(series.last_price)} on ${format.moment(series.last_time, series.interval)}`;
  const age = series.rows && format.age(series.age).toLowerCase();
  byId("about").textContent = [series.description, format.contents(series), last, age]
    .filter(Boolean)
    .join(" · ");
  redraw(byId("tags"), feed?.paused ?? false, () => tags(series));
  const button = (text, ...call) =>
    el("button", { className: "admin", onclick: acting(() => send(...call)) }, text);
  redraw(byId("actions"), [feed?.paused, offline], () => [
    feed && !offline && button("Pull now", "POST", `${path}/pull`),
    feed && button(feed.paused ? "Resume" : "Pause", "PATCH", path, { paused: !feed.paused }),
    el(
      "a",
      { className: "button", href: address(`${path}/prices`, { format: "csv" }) },
      "Prices as CSV",
    ),
    removeButton(series, {}, () => location.assign("/")),
  ]);
  showJobs(byId("feed"), [!offline && feed?.job]);
  const { card } = cards[mainMethod(series)];
  if (byId("detectors").firstElementChild !== card) byId("detectors").prepend(card);
  showPeriods(series);
}

function showAnswer(series) {
  const verdict = cards[mainMethod(series)].result?.verdict;
  const absent = series.rows ? "No verdict yet: see below." : "No prices yet.";
  redraw(byId("answer"), [verdict, absent], () =>
    verdict ? headline(verdict, series) : el("p", { className: "muted" }, absent),
  );
}

function showPeriods(series) {
  const [first, last] = extent(series);
  const fitting = Object.entries(PERIODS).filter(
    ([, length]) => length < last - first && length >= 20000 * (series.interval ?? 0),
  );
  const button = (text, range) =>
    el("button", { className: "minor", onclick: () => setZoom(range) }, text);
  redraw(byId("ranges"), last, () => [
    button("All", null),
    ...fitting.map(([text, length]) => button(text, [last - length, last + length / 100])),
  ]);
}
