// Pieces that both pages show: verdicts, labels and jobs.

import { send, seriesPath } from "./api.js";
import { el, redraw } from "./dom.js";
import { moment } from "./format.js";
import { acting } from "./live.js";

const MARKS = { rise: "▲", fall: "▼", calm: "●", unknown: "◆" };
export const TASKS = {
  monitor: "Monitor",
  bsadf: "BSADF",
  inference: "Inference",
  panel: "Panel",
  lppl: "LPPL",
  "drift-bursts": "Drift bursts",
  "burst-regression": "Regression",
  volatility: "GARCH",
  sv: "Stochastic volatility",
  "sv-periods": "Two periods",
  "sv-evaluation": "Forecast evaluation",
  herding: "Herding",
  pull: "Prices",
};

export function isActive(job) {
  return job?.state === "queued" || job?.state === "running";
}

export function isBusy(series) {
  const waiting = (state) =>
    isActive(state.job) || (series.rows > 0 && !state.job && (state.stale || !state.verdict));
  return isActive(series.feed?.job) || Object.values(series.analyses).some(waiting);
}

/** A verdict's headline. One from old prices says so, and loses its colour. */
export function headline(verdict, series) {
  const asOf = verdict.outdated && `As of ${moment(verdict.as_of, series.interval)}: `;
  return el(
    "p",
    { className: `verdict ${verdict.outdated ? "outdated" : verdict.state}` },
    el("span", { className: "mark", ariaHidden: "true" }, `${MARKS[verdict.state]} `),
    series.simulated && "Simulated. ",
    asOf,
    verdict.headline,
  );
}

export function tags(series) {
  const labels = [
    series.source === "sample" && "Sample",
    series.simulated && "Simulated",
    series.feed?.paused && "Paused",
  ];
  return labels.filter(Boolean).map((label) => el("span", { className: "tag" }, label));
}

export function removeButton(series, properties, then = () => {}) {
  const remove = async () => {
    const question = `Remove “${series.name}” with all its prices and results?`;
    if (series.source === "sample" || window.confirm(question)) {
      await send("DELETE", seriesPath(series.name));
      then();
    }
  };
  return el(
    "button",
    {
      ...properties,
      className: `admin ${properties.className ?? ""}`,
      ariaLabel: `Remove ${series.name}`,
      onclick: acting(remove),
    },
    "Remove",
  );
}

/** Show jobs in `parent`: progress and a way to cancel, or the cause of failure and a way to retry. */
export function showJobs(parent, jobs) {
  const shown = jobs.filter(Boolean);
  redraw(
    parent,
    shown.map((job) => [job.id, job.state]),
    () => shown.map(jobLine),
  );
  shown.forEach((job, position) => {
    const line = parent.children[position];
    if (isActive(job)) {
      line.querySelector("span").textContent = `${TASKS[job.task]}: ${job.stage ?? "Waiting"}`;
      if (job.progress) line.querySelector("progress").value = job.progress;
    }
  });
}

function jobLine(job) {
  const label = TASKS[job.task];
  const button = (text, verb) =>
    el(
      "button",
      {
        className: "minor admin",
        ariaLabel: `${text} ${label}`,
        onclick: acting(() => send("POST", `/jobs/${job.id}/${verb}`)),
      },
      text,
    );
  if (isActive(job)) {
    return el(
      "p",
      { className: "job muted" },
      el("progress", { ariaLabel: label }),
      el("span"),
      button("Cancel", "cancel"),
    );
  }
  const outcome = job.state === "failed" ? `${label} failed: ${job.error}` : `${label}: cancelled.`;
  return el(
    "p",
    { className: `job ${job.state === "failed" ? "error" : "muted"}` },
    el("span", {}, outcome),
    button("Retry", "retry"),
  );
}

export function mainMethod(series) {
  return series.kind === "trades" ? "drift-bursts" : "monitor";
}
