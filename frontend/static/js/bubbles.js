// The cards of the series page's first view: the bubble detectors.

import { DateFits } from "./date-fits.js";
import { Detector } from "./detector.js";
import { mainMethod } from "./parts.js";

const STANDING = ["monitor", "bsadf", "lppl", "drift-bursts"];

export class Bubbles {
  constructor(path) {
    this.standing = Object.fromEntries(STANDING.map((name) => [name, new Detector(name, path)]));
    this.inference = new Detector("inference", path);
    this.panel = new Detector("panel", "");
    this.dateFits = new DateFits(this.standing.lppl);
    this.cards = [...Object.values(this.standing), this.inference, this.panel];
  }

  /** The card whose verdict heads the page. */
  main(series) {
    return this.standing[mainMethod(series)];
  }

  /** What the price chart's marks come from. */
  get overlays() {
    return Object.values(this.standing).map((card) => card.drawn);
  }

  async refreshFirst(series) {
    const { card } = this.main(series);
    if (card.previousElementSibling) card.parentElement.prepend(card);
    await Promise.all(
      STANDING.map((name) => this.standing[name].refresh(series, name in series.analyses)),
    );
  }

  async refreshRest(series, status) {
    await this.dateFits.refresh(series);
    // These two cost most, so they start only once the main test is on the page.
    const tested = Boolean(this.standing.bsadf.result);
    await this.inference.refresh(series, tested);
    await this.panel.refresh(series, tested && status.panel.includes(series.name));
  }
}
