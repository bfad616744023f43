// The heading that a series' views share: what it is, how old, and what can be done with it.

import { address, read, send, seriesPath } from "./api.js";
import { byId, download, el, redraw } from "./dom.js";
import * as format from "./format.js";
import { acting } from "./live.js";
import { isActive, removeButton, showJobs, tags } from "./parts.js";

/** `data` holds the view's choice of prices: `as_of`, `since` and `levels`. */
export function showHeading(series, offline, data = {}) {
  const { name, feed } = series;
  const path = seriesPath(name);
  const last =
    series.rows &&
    `last ${format.price(series.last_price)} on ${format.moment(series.last_time, series.interval)}`;
  const age = series.rows && format.age(series.age).toLowerCase();
  const facts = [
    series.description.replace(/\.$/, ""),
    format.contents(series),
    last,
    stream(feed ?? {}),
  ];
  redraw(byId("about"), [facts, age, series.outdated], () => [
    facts.filter(Boolean).join(" · "),
    age && (series.outdated ? " " : " · "),
    age && el("span", { className: series.outdated ? "dated" : "" }, age),
  ]);
  const paused = feed?.paused ?? false;
  redraw(byId("tags"), paused, () => tags({ ...series, paused }));
  const button = (text, ...call) =>
    el("button", { className: "admin", onclick: acting(() => send(...call)) }, text);
  const link = (text, href, more = "") => el("a", { className: `button ${more}`, href }, text);
  const { levels: _, ...period } = data;
  redraw(byId("actions"), [paused, offline], () => [
    link("Set an alert", `/alerts?series=${encodeURIComponent(name)}`, "admin"),
    link("Compare", `/compare?${new URLSearchParams({ series: name, ...period })}`),
    el("button", { onclick: acting(() => saveReport(name, data)) }, "Report"),
    link("Prices as CSV", address(`${path}/prices`, { format: "csv" })),
    feed && !offline && button("Pull now", "POST", `${path}/pull`),
    feed && button(paused ? "Resume" : "Pause", "PATCH", path, { paused: !paused }),
    removeButton(series, { next: "/" }),
  ]);
  const routine = isActive(feed?.job) && feed.pulled_at && !feed.error;
  showJobs(byId("feed"), [!offline && !routine && feed?.job]);
  if ("drift-bursts" in series.analyses) byId("to-intraday").hidden = false;
}

function stream({ stream: state, stream_error: cause, error }) {
  const words = {
    live: "streaming live",
    backfilling: "fetching history",
    reconnecting: "⚠ reconnecting",
    polling: "polling, not streaming",
  };
  return state && [words[state], cause ?? error].filter(Boolean).join(": ");
}

/** Fetched first, so that a refusal is told on the page and not saved as a file. */
async function saveReport(name, data) {
  const url = URL.createObjectURL(await read(address(`${seriesPath(name)}/report`, data), "blob"));
  const title = [name, data.as_of?.slice(0, 10), "report"];
  download(url, `${title.filter(Boolean).join(" ")}.html`);
  setTimeout(() => URL.revokeObjectURL(url), 60000);
}
