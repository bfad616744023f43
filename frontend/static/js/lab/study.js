// The card of one study: its progress, and its result so far.

import { get, isAdmin, send } from "../api.js";
import { showPlain } from "../charts.js";
import { el, redraw } from "../dom.js";
import { counted, fixed, percent } from "../format.js";
import { acting } from "../live.js";
import { downloads, table } from "../table.js";
import { muted, partsOf, refusal, wrapped } from "./card.js";
import { brief, described } from "./catalog.js";

const EMPTY = isAdmin
  ? "Run a study to measure each detector's false alarms, power, delay and dating."
  : "Open a stored study to see each detector's false alarms, power, delay and dating.";
const part = partsOf("study");
let missing = {};
let drawn = null;

export function stateOf({ state, chunks, chunks_done: done }) {
  const share = `${done} of ${counted(chunks, "chunk")}`;
  return {
    running: `Running: ${share} done`,
    succeeded: "Finished",
    cancelled: `Cancelled after ${share}`,
    failed: `Failed after ${share}`,
  }[state];
}

/** Show a study, or none, and return whether it is still under way. */
export async function refreshStudy(id) {
  const study = id === null ? null : await ask(id);
  const result = study?.result;
  const key = String([study?.id, study?.chunks_combined]);
  const absent = id === null ? EMPTY : missing.message;
  redraw(part("verdict"), [key, absent, study?.state], () =>
    study ? heading(study) : muted(absent),
  );
  showProgress(study);
  redraw(part("facts"), key, () => (result ? measures(study) : []));
  if (key !== drawn) {
    const figures = (result?.figures ?? []).filter(({ data }) => data.length);
    showPlain(part("charts"), figures, { label: "Rates on simulated paths" });
    drawn = key;
  }
  return study?.state === "running";
}

async function ask(id) {
  if (id === missing.id) return null;
  return get(`/lab/studies/${id}`).catch((problem) => {
    missing = { id, message: refusal(problem).message };
    return null;
  });
}

function heading({ specification, result, state }) {
  const setup = `${described(brief(specification))}; seed ${specification.seed}.`;
  if (!result) {
    const next = state === "running" ? "The first results are on their way." : "No result.";
    return muted(`${setup} ${counted(specification.paths, "simulated path")}. ${next}`);
  }
  const partial = state === "succeeded" ? "" : " (partial result)";
  return [
    el("p", { className: "verdict" }, result.verdict.headline + partial),
    el("p", {}, result.verdict.detail),
    muted(setup),
  ];
}

/** The line's elements stay in place, so that its button keeps the focus. */
function showProgress(study) {
  const line = part("job");
  line.hidden = !study || study.state === "succeeded";
  if (line.hidden) return;
  const [bar, text, button] = line.children;
  const verb = study.state === "running" ? "cancel" : "resume";
  const words = `${stateOf(study)}${study.error ? `: ${study.error}` : "."}`;
  bar.value = study.chunks_done / study.chunks;
  if (text.textContent !== words) text.textContent = words;
  text.className = study.state === "failed" ? "error" : "muted";
  button.textContent = verb === "cancel" ? "Cancel" : "Resume";
  const act = acting(() => send("POST", `/lab/studies/${study.id}/${verb}`));
  button.onclick = (event) => act(event).then(() => button.focus());
}

function measures({ id, result }) {
  const rows = result.detectors;
  const rate = (value) => percent(value, 1);
  const measure = (name, write) => (row) =>
    row[name] === null
      ? "–"
      : el(
          "span",
          {},
          el("strong", {}, write(row[name])),
          row[`${name}_error`] !== null && ` ± ${write(row[`${name}_error`])}`,
          name === "delay" && !row.real_time && " *",
        );
  const refused = (row) => wrapped(row.refused ? `${row.refused}: ${row.refusal}` : "None");
  const columns = {
    Detector: (row) => row.detector,
    Size: measure("size", rate),
    Power: measure("power", rate),
    [`Delay in ${result.delay_unit}`]: measure("delay", (value) => fixed(value, 1)),
    Dating: measure("dating", rate),
    Caught: measure("caught", rate),
    "Falsely flagged": measure("flagged", rate),
    "Promised false alarms": (row) => row.promise,
    ...(rows.some((row) => row.refused) && { "Paths refused": refused }),
  };
  const hindsight = rows.some((row) => row.delay !== null && !row.real_time);
  return [
    table(rows, { caption: "Simulated, ± a standard error", columns }),
    hindsight && el("p", { className: "muted small" }, "* Its flags are set in hindsight."),
    downloads(`/lab/studies/${id}`, {}, { detectors: "this table", trials: "every path" }),
  ];
}
