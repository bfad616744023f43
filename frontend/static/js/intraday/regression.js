// The regression of a fund's returns on the numbers of bursts.

import { get, read, send } from "../api.js";
import { fixed } from "../format.js";
import { refreshNow } from "../live.js";
import { isActive, showJobs } from "../parts.js";
import { downloads, table } from "../table.js";
import { showCard } from "./summary.js";

const COLUMNS = {
  Term: (row) => row.term,
  Estimate: (row) => row.estimate.toPrecision(3),
  "Standard error": (row) => row.error?.toPrecision(3) ?? "–",
  t: (row) => fixed(row.t),
  p: (row) => fixed(row.pvalue, 3),
};

export class Regression {
  constructor(seriesPath) {
    this.card = document.getElementById("regression");
    this.path = `${seriesPath}/bursts/regression`;
    this.card.querySelector("form").onsubmit = (event) => {
      event.preventDefault();
      this.ask(new FormData(event.target));
    };
  }

  part(name) {
    return this.card.querySelector(`[data-part=${name}]`);
  }

  async ask(form) {
    if (!form.get("controls").name) form.delete("controls");
    if (!form.get("column")) form.delete("column");
    const refusal = await send("POST", this.path, form).then(
      () => "",
      (problem) => problem.message,
    );
    this.part("refusal").textContent = refusal;
    this.settled = false;
    refreshNow();
  }

  /** Show the last regression or its job, and say whether that is still running. */
  async refresh() {
    if (this.settled) return false;
    const reply = await get(this.path).catch(async (problem) => {
      if (!problem.location) throw problem;
      return { job: await read(problem.location) };
    });
    showJobs(this.part("job"), [reply.job]);
    for (const name of ["verdict", "charts", "facts"]) this.part(name).hidden = !reply.verdict;
    if (reply.verdict) {
      showCard(this.card, reply, [
        table(reply.coefficients, { caption: reply.fund, columns: COLUMNS }),
        downloads(this.path, {}, { coefficients: "coefficients", frame: "months" }),
      ]);
    }
    this.settled = !reply.job;
    return isActive(reply.job);
  }
}
