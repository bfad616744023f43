// The overview's answer in a sentence, and what changed since the day before.

import { isAdmin, seriesPath } from "../api.js";
import { byId, el, redraw } from "../dom.js";
import { age, day, listed, percent } from "../format.js";
import { mark } from "../parts.js";

const MOST_CHANGES = 4;
const isSignal = (state) => state === "rise" || state === "fall";

/** The rows that speak for the day. Simulated ones do so only where there are no others. */
function current({ series }) {
  const real = series.some((row) => !row.simulated && row.rows);
  return series.filter((row) => row.state && !row.outdated && !(real && row.simulated));
}

export function showAnswer(board, working, offline) {
  const { series, live } = board;
  const rows = current(board);
  const [rising, falling, unclear] = ["rise", "fall", "unknown"].map((state) =>
    rows.filter((row) => row.state === state),
  );
  const [state, leading] = rising.length ? ["rise", rising] : ["fall", falling];
  const when = live ? "now" : board.day && `on ${day(board.day)}`;
  let [shown, answer] = [null, `No series was judged ${when}`];
  if (!series.length) answer = "No series yet";
  else if (leading.length) [shown, answer] = [state, `${signalling(leading, live)} ${when}`];
  else if (working && series.some((row) => !row.state && row.rows)) answer = "Working on it…";
  else if (rows.length > unclear.length) [shown, answer] = ["calm", `No bubble signal ${when}`];
  else if (rows.length) [shown, answer] = ["unknown", `Nothing could be judged ${when}`];
  else if (!board.day) answer = working ? "Working on it…" : "No prices yet";
  else if (live) answer = "No current verdict";
  const simulated = rows.length > 0 && rows.every((row) => row.simulated);
  byId("answer").className = `${shown ?? ""} ${live ? "" : "outdated"}`;
  redraw(byId("answer"), [shown, answer, simulated], () => [
    shown && mark(shown),
    simulated && "Simulated. ",
    answer,
  ]);
  const signals = live && rising.length + falling.length;
  document.title = signals ? `(${signals}) Exuberance` : "Exuberance";

  const old = series.filter((row) => row.outdated).length;
  const details = [
    !series.length && isAdmin && "Add a market, a file of your own, or a sample.",
    series.length && `${rows.length - unclear.length} of ${series.length} series judged.`,
    shown === "calm" && nearest(rows),
    rising.length && falling.length && `Falling: ${names(falling)}.`,
    unclear.length && `Could not be judged: ${names(unclear)}.`,
    old && `${old} ${old === 1 ? "has" : "have"} only older prices.`,
    !offline &&
      series.some((row) => row.feed_error) &&
      "A venue refused or could not be reached: see below, or try a sample.",
  ].filter(Boolean);
  const warning = pastness(board);
  redraw(byId("answer-detail"), [warning, details], () => [
    warning && el("span", { className: "dated" }, warning),
    ` ${details.join(" ")}`,
  ]);
}

const names = (rows) =>
  listed(
    rows.map((row) => row.name),
    3,
  );

function signalling(rows, live) {
  const [one, many] = live ? ["is", "are"] : ["was", "were"];
  const way = rows[0].state === "rise" ? "rising" : "falling";
  const how = rows.every((row) => row.kind === "trades") ? "in a drift burst" : "explosively";
  return `${names(rows)} ${rows.length > 1 ? many : one} ${way} ${how}`;
}

function nearest([{ name, statistic, threshold }]) {
  const share = statistic / threshold;
  return (
    threshold > 0 && share >= 0.5 && `Nearest: ${name}, at ${percent(share)} of its threshold.`
  );
}

function pastness({ day: shown, last_day: last, live }) {
  if (live || !shown) return null;
  if (shown !== last) return "Looking back: as known on that day";
  const seconds = (Date.now() - Date.parse(last)) / 1000;
  return `Not current: the newest prices are ${seconds < 172800 ? "overdue" : age(seconds)}`;
}

export function showChanges(board) {
  const rows = current(board);
  const changed = rows.filter(
    ({ state, was, kind }) =>
      kind !== "trades" && (isSignal(state) || isSignal(was)) && state !== was,
  );
  const latest = rows
    .filter((row) => row.last_signal)
    .toSorted((a, b) => Date.parse(b.last_signal.time) - Date.parse(a.last_signal.time))[0];
  const lasting = rows.filter((row) => isSignal(row.state) && row.state === row.was).length;
  const link = ({ name }) =>
    el(
      "a",
      { href: seriesPath(name) + (board.day === board.last_day ? "" : `?as_of=${board.day}`) },
      name,
    );
  const line = (row) =>
    el(
      "li",
      { className: isSignal(row.state) ? row.state : "calm" },
      mark(isSignal(row.state) ? row.state : "calm"),
      link(row),
      isSignal(row.state) ? ` began to signal a ${row.state}` : ` stopped signalling a ${row.was}`,
    );
  const notes = () => {
    const more = changed.length - MOST_CHANGES;
    if (more > 0) return `And ${more} more, marked below.`;
    if (lasting) return `${lasting} ${lasting === 1 ? "signal continues" : "signals continue"}.`;
    if (changed.length || !latest) return null;
    const { direction, time } = latest.last_signal;
    return ["Last signal: ", link(latest), `, a ${direction} on ${day(time)}.`];
  };
  byId("changes").hidden = !rows.length;
  byId("changes-title").textContent = board.live ? "Since yesterday" : "Since the day before";
  const key = [changed.map(({ name, state, was }) => [name, state, was]), lasting, board.day];
  redraw(byId("changes").querySelector("[data-part=body]"), [key, latest?.last_signal], () => [
    changed.length
      ? el("ul", {}, changed.slice(0, MOST_CHANGES).map(line))
      : el("p", { className: "verdict" }, "No signal began or ended"),
    el("p", { className: "muted small" }, notes()),
  ]);
}
