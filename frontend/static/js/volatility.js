// The cards of the series page's volatility view.

import { Detector } from "./detector.js";
import { LongFit } from "./long-fit.js";

export class Volatility {
  overlays = [];

  constructor(path) {
    this.garch = new Detector("volatility", path);
    this.fits = ["sv", "sv-periods", "sv-evaluation"].map((method) => new LongFit(method, path));
    this.herding = new LongFit("herding", "");
    this.cards = [this.garch, ...this.fits, this.herding];
  }

  main() {
    return this.garch;
  }

  async refreshFirst(series) {
    await this.garch.refresh(series, true);
  }

  async refreshRest(series, status) {
    // With no market to test, say so without a request that is bound to be refused.
    const lacking = status.panel.length < 2 && !this.herding.query.series;
    this.herding.lacks =
      lacking && "Herding needs two or more series. Add some, or choose them below.";
    await Promise.all([...this.fits, this.herding].map((card) => card.refresh(series, true)));
  }
}
