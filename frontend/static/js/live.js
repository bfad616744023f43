// Keeping a page up to date, and the notices at its top.

import { get, isAdmin, Problem } from "./api.js";
import { el, redraw } from "./dom.js";
import { onEvent } from "./events.js";

// In milliseconds. Progress sends no events, and neither do workers or the ageing of prices.
const POLL = { busy: isAdmin ? 700 : 3000, troubled: 3000, idle: 15000 };
// A stream of trades sends five events a second. The rest also gives a slow server time to catch up.
const LEAST_REST = 700;
const PRICE_REST = 3000;

const notices = document.getElementById("notices");
const [serverNotices, messages] = [el("div"), el("div")];
notices.append(serverNotices, messages);

let wake = () => {};
let woken = false;
let rest = Infinity;

/**
 * Call `refresh` for ever: soon after each event of these kinds (about `series`, if any are named),
 * every second while it returns true or something is compiling, and seldom otherwise.
 * New prices alone are heeded once in three seconds, unless the page is `eager` for them.
 */
export async function keepFresh(
  refresh,
  { kinds = ["series", "prices", "job"], series, eager = false } = {},
) {
  onEvent(["ready", ...kinds], (event, kind) => {
    const foreign = series && event.series && ![series].flat().includes(event.series);
    if (foreign && kind !== "series") return;
    rest = Math.min(rest, kind === "prices" && !eager ? PRICE_REST : LEAST_REST);
    wake();
  });
  for (;;) {
    [woken, rest] = [false, Infinity];
    const poll = await refreshOnce(refresh);
    const rested = performance.now();
    const left = () => rested + Math.min(rest, poll) - performance.now();
    while (!woken && left() > 0) {
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, left());
      });
    }
  }
}

/** Return how long to wait if no event comes. */
async function refreshOnce(refresh) {
  try {
    const status = await get("/status");
    showStatus(status);
    const busy = (await refresh(status)) || status.workers.some((worker) => worker.preparing);
    if (document.hidden) return POLL.idle;
    return busy ? POLL.busy : status.workers.length ? POLL.idle : POLL.troubled;
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const text = `${error.message} What is shown may be out of date.`;
    redraw(serverNotices, text, () => el("p", { className: "notice error" }, text));
    return POLL.troubled;
  }
}

export function refreshNow() {
  woken = true;
  wake();
}

export function say(lines, className = "") {
  const close = el(
    "button",
    { className: "minor", onclick: () => messages.replaceChildren() },
    "Dismiss",
  );
  const text = el(
    "div",
    {},
    lines.map((line) => el("p", {}, line)),
  );
  messages.replaceChildren(el("div", { className: `notice ${className}` }, text, close));
  if (className === "error") messages.scrollIntoView({ block: "nearest" });
}

/** Return a click handler that runs `action`, shows a refusal, and refreshes the page. */
export function acting(action) {
  return async ({ currentTarget: button }) => {
    button.disabled = true;
    await action().catch((error) => say([error.message], "error"));
    button.disabled = false;
    refreshNow();
  };
}

function showStatus({ offline, workers }) {
  const preparing = workers.every((worker) => worker.preparing) && workers[0];
  const notice = (...parts) => el("p", { className: "notice" }, parts);
  document.getElementById("offline").hidden = !(offline && isAdmin);
  redraw(serverNotices, [workers.length, preparing], () => [
    !workers.length &&
      notice(
        "No worker is running, so nothing is computed or pulled. Start one with “exuberance worker”.",
      ),
    preparing &&
      notice(
        el("progress", { value: preparing.progress + 0.1, ariaLabel: "Compiling" }),
        `${preparing.preparing}… After installing, this takes about a minute, once.`,
      ),
  ]);
}
