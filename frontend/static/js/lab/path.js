// The card of one path: the truth, and what each detector says.

import { get, read } from "../api.js";
import { showPlain } from "../charts.js";
import { el, redraw } from "../dom.js";
import { counted, percent } from "../format.js";
import { isActive, showJobs } from "../parts.js";
import { downloads, table } from "../table.js";
import { pathQuery } from "./address.js";
import { muted, partsOf, refusal, wrapped } from "./card.js";
import { processNamed } from "./catalog.js";

const PATH = "/lab/path";
const part = partsOf("path");
let settled = null;

/** Show the path of a set-up, and return whether it is still under way. */
export async function refreshPath(setup) {
  const query = setup && pathQuery(setup);
  const key = JSON.stringify(query);
  if (key === settled) return false;
  const { result, job, problem } = query ? await ask(query) : {};
  settled = job || problem?.status === 429 ? null : key;
  const absent = query
    ? (isActive(job) && "The path is being drawn and tested.") || "No result."
    : "Pick a process and draw a path, to see what each detector says of it.";
  redraw(part("verdict"), [result?.verdict, problem?.message, absent], () => {
    if (problem) return el("p", { className: "error" }, problem.message);
    if (!result) return muted(absent);
    const { headline, detail } = result.verdict;
    return [el("p", { className: "verdict" }, headline), el("p", {}, detail)];
  });
  showJobs(part("job"), [job]);
  const figures = result ? aligned(result.figures) : [];
  showPlain(part("charts"), figures, { label: "Simulated path", simulated: true });
  redraw(part("facts"), result && key, () => (result ? findings(result, query) : []));
  return isActive(job);
}

async function ask(query) {
  try {
    const reply = await get(PATH, query);
    return reply.job ? reply : { result: reply };
  } catch (error) {
    const problem = refusal(error);
    return problem.location ? { job: await read(problem.location) } : { problem };
  }
}

/** Put the flags under their bars: the same span, and no label that would widen a margin. */
function aligned([path, flags]) {
  const { x } = path.data[0];
  const type = typeof x[0] === "number" ? "linear" : "date";
  const xaxis = { type, range: [x[0], x.at(-1)], fixedrange: true };
  const withAxis = (figure, yaxis) => ({
    data: figure.data,
    layout: {
      ...figure.layout,
      xaxis,
      yaxis: { ...figure.layout.yaxis, fixedrange: true, ...yaxis },
    },
  });
  return [withAxis(path), withAxis(flags, { ticklabelposition: "inside top" })];
}

function findings(result, query) {
  const unit = processNamed(result.process).ticks ? "second" : "bar";
  const [yes, no] = result.has_bubble
    ? ["✓ Detected", "✗ Missed"]
    : ["✗ False alarm", "✓ No alarm"];
  const scores = {
    Caught: (row) => percent(row.caught),
    Delay: (row) =>
      row.delay === null
        ? "–"
        : `${counted(Math.round(row.delay), unit)}${row.real_time ? "" : ", in hindsight"}`,
    "Dated correctly": (row) => (row.dated === null ? "–" : row.dated ? "Yes" : "No"),
  };
  const columns = {
    Detector: (row) => row.detector,
    Outcome: (row) => (row.refusal ? "Not tested" : row.detected ? yes : no),
    ...(result.bubbles.length && scores),
    "It says": (row) => wrapped(row.refusal ?? row.says),
  };
  return [
    table(result.findings, { caption: `On the simulated path of seed ${result.seed}`, columns }),
    downloads(PATH, query, { sequence: "the path and its flags", findings: "findings" }),
  ];
}
