// One detector's card on the series page, in each of its states.

import { address, get, request } from "./api.js";
import { el, redraw } from "./dom.js";
import { Figures } from "./figures.js";
import { findings } from "./findings.js";
import { headline, isActive, showJobs, TASKS } from "./parts.js";
import { queryFor } from "./view.js";

export class Detector {
  constructor(method, parentPath) {
    const card = document.getElementById(method);
    const part = (name) => card.querySelector(`[data-part=${name}]`);
    const [path, query] = [`${parentPath}/${method}`, queryFor(method)];
    Object.assign(this, { method, path, query, card, part, result: null, job: null });
    this.figures = new Figures(part("charts"), path, query, {
      label: TASKS[method],
      zoomsAbove: { "drift-bursts": 4000, lppl: 500 }[method],
      picks: method === "lppl",
    });
  }

  get busy() {
    return isActive(this.job) || Boolean(this.result?.stale && !this.job);
  }

  /** Bring the card up to date, or hide it if the detector does not apply. */
  async refresh(series, applies) {
    this.card.hidden = !applies;
    if (!applies) return;
    if (series.rows) await this.fetch(series);
    this.show(series);
    if (this.result && this.drawn !== this.result.computed_at) {
      const csv = (table) => address(this.path, { ...this.query, format: "csv", table });
      await this.figures.load(series);
      const { verdict, data, corrections } = this.result;
      redraw(this.part("facts"), [verdict, data, corrections], () => findings(this.result, csv));
      this.drawn = this.result.computed_at;
    }
  }

  async fetch(series) {
    const state = series.analyses[this.method];
    // The series' own summary says how a standing analysis fares, at far less cost than its result.
    if (state && !Object.keys(this.query).length) {
      this.job = state.job;
      if (state.computed_at === (this.result?.computed_at ?? null)) {
        if (this.result) Object.assign(this.result, state);
        return;
      }
    } else if (this.refusedAt === series.revision) {
      return;
    }
    try {
      const reply = await get(this.path, { ...this.query, limit: 1 });
      [this.result, this.job, this.refusal] = [reply.verdict ? reply : null, reply.job, null];
    } catch (problem) {
      if (![404, 409, 422].includes(problem.status)) throw problem;
      this.job = problem.location && (await request("GET", problem.location));
      if (!this.job) [this.refusal, this.refusedAt] = [problem.message, series.revision];
    }
  }

  show(series) {
    const { result } = this;
    const muted = (text) => el("p", { className: "muted" }, text);
    const waiting = this.job && !this.busy ? "No result." : "The first result is on its way.";
    const absent = series.rows ? (this.refusal ?? waiting) : "No prices yet.";
    const stale = result?.stale
      ? " ⚠ This is the last good result; the prices have changed since."
      : "";
    redraw(this.part("verdict"), [result?.verdict, stale, absent], () =>
      result
        ? [headline(result.verdict, series), muted(result.verdict.detail + stale)]
        : muted(absent),
    );
    showJobs(this.part("job"), [this.job?.task !== "pull" && this.job]);
  }
}
