// Figures that the server thins, and that are fetched again in more detail after a zoom.

import { get } from "./api.js";
import { onZoom, showFigures, showPlain, zoom } from "./charts.js";
import { say } from "./live.js";

export class Figures {
  constructor(parent, path, query, { label, zoomsAbove = Infinity, picks = false, plainParent }) {
    Object.assign(this, { parent, path, query, label, zoomsAbove, picks, asked: 0, series: null });
    this.plainParent = plainParent;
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
    if (turn === this.asked) this.show(reply.figures);
  }

  clear() {
    this.asked++;
    this.show([]);
    this.series = null;
  }

  show(figures) {
    const options = { label: this.label, simulated: this.series?.simulated, picks: this.picks };
    // Only an axis that is not time has a title.
    const isPlain = (figure) => Boolean(figure.layout.xaxis?.title);
    showFigures(
      this.parent,
      figures.filter((figure) => !isPlain(figure)),
      options,
    );
    if (this.plainParent) showPlain(this.plainParent, figures.filter(isPlain), options);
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
