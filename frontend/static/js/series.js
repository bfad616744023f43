// The series page: its heading, its price, and the detectors' cards.

import { address, get, send, seriesPath } from "./api.js";
import { onZoom, setWhole, setZoom } from "./charts.js";
import { Detector } from "./detector.js";
import { el, redraw } from "./dom.js";
import { Figures } from "./figures.js";
import * as format from "./format.js";
import { acting, keepFresh } from "./live.js";
import { headline, isBusy, removeButton, showJobs, tags } from "./parts.js";

const DAY = 86400000;
const PERIODS = {
  "5 years": 1826 * DAY,
  Year: 365 * DAY,
  "90 days": 90 * DAY,
  Week: 7 * DAY,
  Day: DAY,
  "3 hours": DAY / 8,
};
const DEFAULTS = { inference: "sieve-wild", lags: "0", levels: "false" };

const byId = (id) => document.getElementById(id);
const path = seriesPath(byId("series").dataset.name);
const search = new URLSearchParams(location.search);

const chosen = (...names) =>
  Object.fromEntries(
    names
      .filter((name) => search.has(name) && search.get(name) !== DEFAULTS[name])
      .map((name) => [name, search.get(name)]),
  );
const bsadf = new Detector("bsadf", path, chosen("inference", "lags", "levels"));
const bursts = new Detector("drift-bursts", path, chosen("levels"));
const detectors = [bsadf, new Detector("lppl", path, chosen("levels")), bursts];
const price = new Figures(
  byId("price").querySelector("[data-part=charts]"),
  `${path}/prices`,
  bsadf.query,
  { label: "Price", zooms: true },
);
let priceDrawn = null;

keepParametersInAddress();
keepFresh(async ({ offline }) => {
  const series = await get(path);
  showHeading(series, offline);
  if (series.rows) setWhole(Date.parse(series.first_time), Date.parse(series.last_time));
  await Promise.all(detectors.map((detector) => detector.refresh(series)));
  showAnswer(series);
  const priceKey = String([series.revision, bsadf.drawn, bursts.drawn]);
  if (series.rows && priceKey !== priceDrawn) {
    await price.load(series);
    priceDrawn = priceKey;
  }
  return isBusy(series) || detectors.some((detector) => detector.busy);
});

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
  const button = (text, ...call) => el("button", { onclick: acting(() => send(...call)) }, text);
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
  if (series.kind === "trades" && byId("detectors").firstElementChild !== bursts.card)
    byId("detectors").prepend(bursts.card);
  showPeriods(series);
}

function showAnswer(series) {
  const main = series.kind === "trades" ? bursts : bsadf;
  const verdict = main.result?.verdict;
  const absent = series.rows ? "No verdict yet: see below." : "No prices yet.";
  redraw(byId("answer"), [verdict, absent], () =>
    verdict ? headline(verdict, series) : el("p", { className: "muted" }, absent),
  );
}

function showPeriods(series) {
  const [first, last] = [series.first_time, series.last_time].map(Date.parse);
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

/** The address holds the parameters and the period, so that a view can be shared. */
function keepParametersInAddress() {
  const form = byId("parameters");
  for (const [name, value] of Object.entries(bsadf.query)) {
    if (name === "levels") form.elements.levels.checked = value === "true";
    else form.elements[name].value = value;
  }
  form.onsubmit = (event) => {
    event.preventDefault();
    const values = new FormData(form);
    for (const [name, usual] of Object.entries(DEFAULTS)) {
      if ((values.get(name) ?? usual) === usual) search.delete(name);
      else search.set(name, values.get(name));
    }
    location.assign(`?${search}`);
  };
  const period = ["from", "to"].map((end) => Date.parse(search.get(end)));
  if (period[0] < period[1]) setZoom(period);
  onZoom((range) => {
    ["from", "to"].forEach((end, position) => {
      if (range) search.set(end, new Date(range[position]).toISOString());
      else search.delete(end);
    });
    history.replaceState(null, "", search.size ? `?${search}` : location.pathname);
  });
}
