// One detector's card on the series page, in each of its states.

import { address, get, request } from "./api.js";
import { el, redraw } from "./dom.js";
import { Figures } from "./figures.js";
import { findings } from "./findings.js";
import { headline, isActive, showJobs, TASKS } from "./parts.js";

export class Detector {
  constructor(method, seriesPath, query) {
    const card = document.getElementById(method);
    const part = (name) => card.querySelector(`[data-part=${name}]`);
    const path = `${seriesPath}/${method}`;
    Object.assign(this, { method, path, query, card, part, result: null, job: null });
    this.figures = new Figures(part("charts"), path, query, {
      label: TASKS[method],
      zooms: method === "drift-bursts",
    });
  }

  get busy() {
    return isActive(this.job) || Boolean(this.result?.stale && !this.job);
  }

  async refresh(series) {
    const state = series.analyses[this.method];
    if (state && series.rows) await this.fetch(state);
    this.show(series, state);
    if (this.result && this.drawn !== this.result.computed_at) {
      const csv = (table) => address(this.path, { ...this.query, format: "csv", table });
      await this.figures.load(series);
      const { verdict, data } = this.result;
      redraw(this.part("facts"), [verdict, data], () => findings(this.result, csv));
      this.drawn = this.result.computed_at;
    }
  }

  async fetch(state) {
    const custom = Object.keys(this.query).length > 0;
    if (!custom) {
      // The series' own summary already says how the default analysis stands.
      this.job = state.job;
      if (state.computed_at === (this.result?.computed_at ?? null)) {
        if (this.result) Object.assign(this.result, state);
        return;
      }
    }
    if (custom && this.refusal && !this.job) return;
    try {
      const reply = await get(this.path, { ...this.query, limit: 1 });
      [this.result, this.job] = [reply.verdict ? reply : null, reply.job];
    } catch (problem) {
      if (![409, 422].includes(problem.status)) throw problem;
      this.job = problem.location && (await request("GET", problem.location));
      this.refusal = !this.job && problem.message;
    }
  }

  show(series, state) {
    const { result } = this;
    const muted = (text) => el("p", { className: "muted" }, text);
    let absent =
      this.refusal || (this.job && !this.busy ? "No result." : "The first result is on its way.");
    if (!series.rows) absent = "No prices yet.";
    if (!state) absent = "These need trades, or bars of at most 15 minutes.";
    redraw(this.part("verdict"), [result?.verdict, result?.stale, absent], () =>
      result
        ? [
            headline(result.verdict, series),
            muted(
              `${result.verdict.detail}${result.stale ? " ⚠ This is the last good result; the prices have changed since." : ""}`,
            ),
          ]
        : muted(absent),
    );
    showJobs(this.part("job"), [this.job?.task !== "pull" && this.job]);
  }
}
