// Keeping a page up to date, and the notices at its top.

import { get, Problem } from "./api.js";
import { el, redraw } from "./dom.js";

const notices = document.getElementById("notices");
const [serverNotices, messages] = [el("div"), el("div")];
notices.append(serverNotices, messages);

let wake = () => {};
let woken = false;

/** Call `refresh` for ever: every second while it returns true, or something is compiling. */
export async function keepFresh(refresh) {
  for (;;) {
    let busy = false;
    woken = false;
    try {
      const status = await get("/status");
      showStatus(status);
      busy = (await refresh(status)) || status.workers.some((worker) => worker.preparing);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      const text = `${error.message} What is shown may be out of date.`;
      redraw(serverNotices, text, () => el("p", { className: "notice error" }, text));
    }
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, woken ? 0 : busy ? 700 : 3000);
    });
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
  redraw(serverNotices, [offline, workers.length, preparing], () => [
    offline && notice("Offline: no exchange is called. Files and samples work as usual."),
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
