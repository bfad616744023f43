// The series page: its heading, its price, and the detectors' cards.

import { address, get, send, seriesPath } from "./api.js";
import { Bubbles } from "./bubbles.js";
import { setWhole, setZoom } from "./charts.js";
import { el, redraw } from "./dom.js";
import { Figures } from "./figures.js";
import * as format from "./format.js";
import { acting, keepFresh, say } from "./live.js";
import { headline, isBusy, removeButton, showJobs, tags } from "./parts.js";
import { extent, queryFor, startView } from "./view.js";
import { Volatility } from "./volatility.js";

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
const { name, view } = byId("series").dataset;
const path = seriesPath(name);
const detectors = view === "volatility" ? new Volatility(path) : new Bubbles(path);
const price = new Figures(
  byId("price").querySelector("[data-part=charts]"),
  `${path}/prices`,
  queryFor("price"),
  { label: "Price", zoomsAbove: 4000 },
);
let priceDrawn = null;

startView(name).catch((problem) => say([problem.message], "error"));
keepFresh(
  async (status) => {
    const series = await get(path);
    showHeading(series, status.offline);
    if (series.rows) setWhole(...extent(series));
    await detectors.refreshFirst(series);
    showAnswer(series);
    await showPrice(series, [series.revision, ...detectors.overlays]);
    await detectors.refreshRest(series, status);
    return isBusy(series) || detectors.cards.some((card) => card.busy);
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
      { className: "button admin", href: `/alerts?series=${encodeURIComponent(name)}` },
      "Set an alert",
    ),
    el(
      "a",
      { className: "button", href: address(`${path}/prices`, { format: "csv" }) },
      "Prices as CSV",
    ),
    removeButton(series, {}, () => location.assign("/")),
  ]);
  showJobs(byId("feed"), [!offline && feed?.job]);
  byId("intraday").href = `${path}/intraday`;
  byId("intraday").hidden = !("drift-bursts" in series.analyses);
  showPeriods(series);
}

function showAnswer(series) {
  const verdict = detectors.main(series).result?.verdict;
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
