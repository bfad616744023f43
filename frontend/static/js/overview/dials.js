// The tiles of the market-wide gauge and of herding.

import { get, isAdmin, seriesPath } from "../api.js";
import { el, redraw } from "../dom.js";
import { acting } from "../live.js";
import { headline, isActive, showJobs } from "../parts.js";
import { meter } from "./shapes.js";

const start = (path) => get(path, { limit: 1 });

/** Show both tiles, and say whether either is being computed. */
export async function showDials({ gauge, herding, day, live }) {
  const shownDay = live ? null : day;
  const test = el(
    "button",
    { className: "minor admin", onclick: acting(() => start("/herding")) },
    "Test for herding",
  );
  showDial("gauge", gauge, shownDay, "#panel", ["The gauge has not been computed yet."]);
  showDial("herding", herding, shownDay, "?view=volatility#herding", [
    isAdmin
      ? "Do they move as one when moves are large? The test takes about a minute, and is then kept up to date. "
      : "The test has not been run.",
    test,
  ]);
  const starts = isAdmin && gauge?.due && !isActive(gauge.job);
  // A refusal is the job's to tell.
  const started = starts && (await start("/panel").catch(() => ({}))).job;
  return Boolean(started) || [gauge, herding].some((dial) => isActive(dial?.job) && !dial.computed);
}

function showDial(id, dial, shownDay, place, unasked) {
  const card = document.getElementById(id);
  card.hidden = !dial;
  if (!dial) return;
  const { verdict, members, computed, job } = dial;
  // The page's heading already names the day.
  const outdated = verdict?.outdated && verdict.as_of.slice(0, 10) !== shownDay;
  const chart = new URL(seriesPath(members[0]) + place, location);
  const note = (...parts) => el("p", { className: "muted small" }, ...parts);
  redraw(
    card.querySelector("[data-part=body]"),
    [verdict, members, computed, !job, shownDay],
    () => {
      if (verdict)
        return [
          meter(dial.value, dial.threshold, verdict.state),
          headline({ ...verdict, outdated }, { interval: Infinity }),
          note(
            `${verdict.detail} `,
            el(
              "span",
              { title: members.join(", ") },
              `In hindsight, of ${members.length} series. `,
            ),
            el("a", { href: chart, ariaLabel: `Chart of the ${id}` }, "Chart"),
          ),
        ];
      if (computed) return note("The stored result does not reach back to that day.");
      return job ? note(`A test of ${members.length} series together.`) : note(unasked);
    },
  );
  showJobs(card.querySelector("[data-part=job]"), [(!computed || !isActive(job)) && job]);
}
