// The card that shows the LPPL fits of one date: the last, until another is picked.

import { address, get } from "./api.js";
import { onPickDate, showFigures } from "./charts.js";
import { el } from "./dom.js";
import { findings } from "./findings.js";

export class DateFits {
  constructor(lppl) {
    const card = document.getElementById("lppl-date");
    const part = (name) => card.querySelector(`[data-part=${name}]`);
    Object.assign(this, {
      lppl,
      card,
      part,
      picker: card.querySelector("input"),
      date: null,
      asked: 0,
    });
    this.picker.onchange = () => this.pick(this.picker.value || null);
    onPickDate(async (time) => {
      // Charts keep times to the millisecond, and bars may be stamped more finely.
      await this.pick(new Date(time + 1).toISOString());
      const behavior = matchMedia("(prefers-reduced-motion)").matches ? "auto" : "smooth";
      card.scrollIntoView({ block: "nearest", behavior });
    });
  }

  async refresh(series) {
    this.series = series;
    this.card.hidden = !this.lppl.result;
    if (this.lppl.result && this.drawn !== this.lppl.result.computed_at) {
      this.drawn = this.lppl.result.computed_at;
      await this.pick(this.date);
    }
  }

  async pick(date) {
    const { lppl } = this;
    const turn = ++this.asked;
    const query = { ...lppl.query, date: date ?? lppl.result.data.last_time };
    this.date = date;
    const replies = await Promise.all([
      get(lppl.path, { ...query, limit: 1 }),
      get(`${lppl.path}/charts`, query),
    ]).catch((problem) => problem);
    if (turn !== this.asked) return;
    if (replies instanceof Error) this.show(replies.message, "", [], []);
    else {
      const [result, { figures }] = replies;
      const { verdict, fits, end } = result.snapshot;
      const csv = (table) => address(lppl.path, { ...query, format: "csv", table });
      const sorted = fits.toSorted((a, b) => b.qualified - a.qualified || b.length - a.length);
      this.picker.value = end.slice(0, 10);
      this.show(
        verdict.headline,
        verdict.detail,
        figures,
        findings({ ...result, method: "lppl-date", fits: sorted }, csv),
      );
    }
  }

  show(headline, detail, figures, facts) {
    const simulated = this.series.simulated;
    this.part("verdict").replaceChildren(
      el("p", { className: "verdict" }, simulated && "Simulated. ", headline),
      el("p", { className: "muted" }, detail),
    );
    showFigures(this.part("charts"), figures, { label: "LPPL fits of one date", simulated });
    this.part("facts").replaceChildren(...facts.filter(Boolean));
  }
}
