// The Lab page: the form, the two cards, and the stored studies.

import { address, getAll, remove, send } from "../api.js";
import { el, redraw } from "../dom.js";
import { counted, moment } from "../format.js";
import { acting, keepFresh, refreshNow } from "../live.js";
import { table } from "../table.js";
import { addressOf, setupShown, studyShown } from "./address.js";
import { muted, partsOf } from "./card.js";
import { brief, catalog, described, detectorNamed, loadCatalog } from "./catalog.js";
import { refreshPath } from "./path.js";
import { fillForm, form, readForm } from "./setup.js";
import { refreshStudy, stateOf } from "./study.js";

const refusalLine = document.getElementById("refusal");

keepFresh(
  async () => {
    if (!catalog.processes.length) {
      await loadCatalog();
      fillForm(setupShown());
    }
    const busy = await Promise.all([refreshPath(setupShown()), refreshStudy(studyShown())]);
    await refreshList();
    return busy.some(Boolean);
  },
  { kinds: ["study", "job"] },
);

addEventListener("popstate", () => {
  fillForm(setupShown());
  refreshNow();
});

form.onsubmit = async (event) => {
  event.preventDefault();
  if (!catalog.processes.length) return;
  const action = event.submitter?.value;
  if (action === "next") form.elements.seed.stepUp();
  const setup = readForm();
  refusalLine.textContent = setup.detectors.length ? "" : "Choose at least one detector.";
  if (!setup.detectors.length) return;
  if (action !== "study") return show(setup, studyShown());
  try {
    show(setup, (await send("POST", "/lab/studies", setup)).id);
    document.getElementById("study-title").focus();
  } catch (problem) {
    refusalLine.textContent = problem.message;
  }
};

function show(setup, study) {
  history.pushState(null, "", addressOf(setup, study));
  refreshNow();
}

async function refreshList() {
  const studies = await getAll("/lab/studies");
  const parent = partsOf("studies")("list");
  // Progress alone redraws nothing, which would take the focus from a link or a button.
  const key = [studyShown(), studies.map(({ id, state }) => [id, state])];
  redraw(parent, key, () => (studies.length ? list(studies) : muted("None yet.")));
  for (const study of studies)
    parent.querySelector(`#state-${study.id}`).textContent = stateOf(study);
}

function list(studies) {
  const open = ({ id, specification }) => {
    const setup = brief(specification);
    const ariaCurrent = id === studyShown() ? "true" : null;
    return el("a", { href: `${addressOf(setup, id)}#study`, ariaCurrent }, described(setup));
  };
  const deleter = ({ id }) => {
    const onclick = acting(async () => {
      if (!window.confirm(`Delete study ${id} with its results?`)) return;
      if (id === studyShown()) history.replaceState(null, "", addressOf(setupShown(), null));
      await remove(`/lab/studies/${id}`);
    });
    const properties = { className: "minor admin", ariaLabel: `Delete study ${id}`, onclick };
    return el("button", properties, "Delete");
  };
  const columns = {
    Study: (study) => study.id,
    Process: open,
    State: ({ id }) => el("span", { id: `state-${id}` }),
    Detectors: ({ specification }) =>
      specification.detectors.map(({ name }) => detectorNamed(name)?.label ?? name).join(", "),
    Paths: ({ specification }) => counted(specification.paths, "simulated path"),
    "Begun, UTC": (study) => moment(study.created_at),
    "": deleter,
  };
  const csv = el("a", { href: address("/lab/studies", { format: "csv" }) }, "Download as CSV");
  return [
    table(studies, { caption: "Newest first", columns }),
    el("p", { className: "small" }, csv),
  ];
}
