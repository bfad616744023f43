// Figures that the server thins, and that are fetched again in more detail after a zoom.

import { get } from "./api.js";
import { onZoom, showFigures, zoom } from "./charts.js";
import { say } from "./live.js";

export class Figures {
  constructor(parent, path, query, { label, zoomsAbove = Infinity, picks = false }) {
    Object.assign(this, { parent, path, query, label, zoomsAbove, picks, asked: 0, series: null });
    onZoom(() => {
      if (this.thinned) this.load(this.series).catch((error) => say([error.message], "error"));
    });
  }

  get thinned() {
    return this.series?.rows > this.zoomsAbove;
  }

  async load(series) {
    this.series = series;
    const turn = ++this.asked;
    const reply = await get(`${this.path}/charts`, { ...this.query, ...this.period() });
    if (turn === this.asked)
      showFigures(this.parent, reply.figures, {
        label: this.label,
        simulated: series.simulated,
        picks: this.picks,
      });
  }

  period() {
    if (!this.thinned || !zoom()) return {};
    const [from, to] = zoom();
    const margin = (to - from) / 4;
    return {
      start: new Date(from - margin).toISOString(),
      end: new Date(to + margin).toISOString(),
    };
  }
}
