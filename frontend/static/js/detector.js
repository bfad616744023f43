// One detector's card on the series page, in each of its states.

import { address, get, isAdmin, read } from "./api.js";
import { el, redraw } from "./dom.js";
import { Figures } from "./figures.js";
import { findings } from "./findings.js";
import { moment } from "./format.js";
import { headline, isActive, isOver, isStream, showJobs, TASKS } from "./parts.js";
import { editionOf, queryFor } from "./view.js";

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
      plainParent: part("plain"),
    });
  }

  get busy() {
    return isActive(this.job) && !(this.result && this.streamed);
  }

  /** What to say while there is no result. */
  get absence() {
    if (isOver(this.job)) return "No result.";
    if (this.job || isAdmin) return "The first result is on its way.";
    return "Nobody has computed this view yet, and that takes an admin.";
  }

  /** Bring the card up to date, or hide it if the detector does not apply. */
  async refresh(series, applies) {
    this.card.hidden = !applies;
    if (!applies) return;
    Object.assign(this, { edition: editionOf(series), streamed: isStream(series) });
    if (series.rows) await this.fetch(series);
    this.show(series);
    if (this.result && this.drawn !== this.result.computed_at) {
      const { result } = this;
      const csv = (table) => address(this.path, { ...this.query, format: "csv", table });
      await this.figures.load(series);
      if (result !== this.result) return;
      const key = [result.verdict, result.data, result.corrections];
      redraw(this.part("facts"), key, () => findings(result, csv));
      this.drawn = result.computed_at;
    }
  }

  /** Forget what is shown, as the query has changed. */
  clear() {
    Object.assign(this, { result: null, job: null, refusal: null, drawn: null });
    this.figures.clear();
    redraw(this.part("facts"), null, () => []);
  }

  refused(series) {
    return this.refusal && this.refusedAt === editionOf(series);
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
    } else if (this.refused(series)) {
      return;
    }
    await this.ask(isAdmin ? {} : { compute: false });
  }

  async ask(more = {}) {
    const { query } = this;
    let outcome;
    try {
      const reply = await get(this.path, { ...query, ...more, limit: 1 });
      outcome = { result: reply.verdict ? reply : null, job: reply.job, refusal: null };
    } catch (problem) {
      if (![404, 409, 422].includes(problem.status)) throw problem;
      const job = problem.location && (await read(problem.location));
      outcome = { job, refusal: job ? null : problem.message, refusedAt: this.edition };
    }
    if (query === this.query) Object.assign(this, outcome);
  }

  show(series) {
    const { result } = this;
    const absent = series.rows ? (this.refusal ?? this.absence) : "No prices yet.";
    const stale = result?.stale ? this.lag(series) : "";
    redraw(this.part("verdict"), [result?.verdict, stale, absent], () =>
      result
        ? [headline(result.verdict, series), ...explanation(result, stale)]
        : el("p", { className: "muted" }, absent),
    );
    const routine = this.job?.task === "pull" || (isActive(this.job) && !this.busy);
    showJobs(this.part("job"), [!routine && this.job]);
  }

  /** Say why the result is behind the prices. Only a job that ended badly makes that a fault. */
  lag(series) {
    if (isOver(this.job)) return " ⚠ This is the last good result; the prices have changed since.";
    const { last_time: last, interval } = this.result.data;
    return isStream(series)
      ? ` It covers the prices up to ${moment(last, interval)}.`
      : " The prices have changed since.";
  }
}

/** The verdict's detail. Any warnings are lifted out of it, and stand first. */
function explanation({ verdict, warnings = [] }, addition) {
  const notice = (text) => el("p", { className: "notice" }, `⚠ ${text}`);
  const detail = warnings.reduce((text, warning) => text.replace(warning, ""), verdict.detail);
  return [...warnings.map(notice), el("p", { className: "muted" }, detail + addition)];
}
