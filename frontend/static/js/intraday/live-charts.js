// The price and the statistic: following the latest prices, or resting on a chosen period.

import { get } from "../api.js";
import { moveView, onZoom, setWhole, setZoom, showFigures, zoom } from "../charts.js";
import { byId, el, redraw } from "../dom.js";
import { say } from "../live.js";

const MINUTE = 60000;
const PERIODS = {
  Minute: MINUTE,
  "15 minutes": 15 * MINUTE,
  Hour: 60 * MINUTE,
  Day: 1440 * MINUTE,
  Week: 7 * 1440 * MINUTE,
  Month: 30 * 1440 * MINUTE,
  All: null,
};

export class LiveCharts {
  constructor(path) {
    const search = new URLSearchParams(location.search);
    const period = ["from", "to"].map((end) => Date.parse(search.get(end)));
    const fixed = period[0] < period[1];
    // `following` names the period that moves with the prices; null while the user rests on one.
    const following = Object.hasOwn(PERIODS, search.get("last")) ? search.get("last") : undefined;
    Object.assign(this, { path, following: fixed ? null : following, asked: 0, readyAt: 0 });
    if (fixed) setZoom(period);
    onZoom((range) => this.choose(range ? null : "All"));
  }

  async refresh(series, live) {
    Object.assign(this, { series, live });
    if (this.following === undefined) this.following = series.feed ? "Hour" : "All";
    const changed = [series.revision, live.tested_until, series.feed?.gaps].join();
    const settled = zoom() && !this.following && zoom()[1] < this.drawnUntil && series.feed;
    if (changed === this.drawn || settled) return;
    // A dense market's chart takes a while; never spend more than a quarter of the time on it.
    await new Promise((resolve) => setTimeout(resolve, this.readyAt - performance.now()));
    const began = performance.now();
    await this.load();
    this.readyAt = performance.now() + Math.min(3 * (performance.now() - began), 3000);
    this.drawn = changed;
  }

  choose(following) {
    this.following = following;
    const [from, to] = following ? [] : zoom().map((time) => new Date(time).toISOString());
    history.replaceState(
      null,
      "",
      `?${new URLSearchParams(from ? { from, to } : { last: following })}`,
    );
    if (this.series) this.load().catch((error) => say([error.message], "error"));
  }

  async load() {
    const { series, live } = this;
    const first = Date.parse(series.first_time);
    const last = Math.max(Date.parse(series.last_time), Date.parse(live.tested_until));
    const length = PERIODS[this.following];
    const range = this.following ? length && [last - length, last + length / 100] : zoom();
    this.showPeriods(last - first);
    const margin = range && (range[1] - range[0]) / (this.following ? 50 : 4);
    const [start, end] = range ? [range[0] - margin, range[1] + margin] : [];
    const iso = (time) => new Date(time).toISOString();
    const turn = ++this.asked;
    const reply = await get(
      `${this.path}/intraday/charts`,
      range ? { start: iso(start), end: iso(end) } : {},
    );
    if (turn !== this.asked) return;
    setWhole(first, last);
    moveView(range);
    showFigures(byId("price").querySelector("[data-part=charts]"), reply.figures, {
      label: "Price and drift-burst statistic",
      simulated: series.simulated,
    });
    this.drawnUntil = Date.parse(live.tested_until);
  }

  showPeriods(held) {
    const shortest = 10000 * (this.series.interval ?? 0);
    const names = Object.keys(PERIODS).filter(
      (name) =>
        name === this.following ||
        !PERIODS[name] ||
        (PERIODS[name] >= shortest && PERIODS[name] < held),
    );
    const button = (name) => el("button", { onclick: () => this.choose(name) }, name);
    redraw(byId("ranges"), names, () => names.map(button));
    for (const choice of byId("ranges").children)
      choice.ariaPressed = String(choice.textContent === this.following);
    const mode = this.following ? "Following the latest prices." : "Resting on a period.";
    byId("following").textContent = `${this.series.feed ? mode : ""} Drag to zoom. Times are UTC.`;
  }
}
