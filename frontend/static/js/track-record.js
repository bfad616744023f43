// The track record's card. It starts by itself, but only once the fits that it reuses are stored.

import { isAdmin } from "./api.js";
import { Detector } from "./detector.js";
import { LongFit } from "./long-fit.js";

export class TrackRecord extends LongFit {
  constructor(parentPath, lppl) {
    super("track-record", parentPath);
    this.lppl = lppl;
  }

  get absence() {
    if (this.lppl.busy && !this.job) return "It follows once the LPPL fits are made.";
    return this.busy || (isAdmin && !this.job) ? "The history is being replayed." : super.absence;
  }

  async fetch(series) {
    if (this.result || !this.lppl.busy) await Detector.prototype.fetch.call(this, series);
  }
}
