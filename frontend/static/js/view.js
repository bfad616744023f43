// The date, the parameters and the period in view. The address holds them, so a view can be shared.

import { getAll } from "./api.js";
import { onZoom, setZoom } from "./charts.js";
import { el } from "./dom.js";

const DEFAULTS = {
  as_of: "",
  since: "",
  ratio_to: "",
  levels: "false",
  test: "gsadf",
  inference: "sieve-wild",
  lags: "0",
  dating: "psy",
  detrend: "false",
  revision: "",
};
const DATA = ["as_of", "since", "levels", "ratio_to"];
const TAKEN_BY = {
  monitor: [...DATA, "revision"],
  bsadf: [...DATA, "test", "lags", "detrend", "inference", "dating"],
  inference: [...DATA, "test", "lags", "detrend"],
  panel: ["as_of", "since", "levels"],
  lppl: DATA,
  "drift-bursts": ["as_of", "since", "levels"],
  price: Object.keys(DEFAULTS),
};

const search = new URLSearchParams(location.search);
const form = document.getElementById("parameters");
const fields = form.elements;

/** The query for a method: those of its parameters that differ from their defaults. */
export function queryFor(method) {
  const chosen = TAKEN_BY[method].filter(
    (name) => search.get(name) && search.get(name) !== DEFAULTS[name],
  );
  return Object.fromEntries(chosen.map((name) => [name, search.get(name)]));
}

/** The part of a series' history that the view takes in, in milliseconds. */
export function extent(series) {
  const asOf = search.get("as_of") ?? "";
  const end = Date.parse(asOf.length === 10 ? `${asOf}T23:59:59Z` : asOf) || Infinity;
  const start = Date.parse(search.get("since")) || -Infinity;
  const [first, last] = [series.first_time, series.last_time].map(Date.parse);
  const cut = [Math.max(first, start), Math.min(last, end)];
  return cut[0] < cut[1] ? cut : [first, last];
}

export function addressWith(changes) {
  const changed = new URLSearchParams(search);
  for (const [name, value] of Object.entries({ from: "", to: "", ...changes })) {
    if (value && value !== DEFAULTS[name]) changed.set(name, value);
    else changed.delete(name);
  }
  return changed.size ? `?${changed}` : location.pathname;
}

export async function startView(ownName) {
  const period = ["from", "to"].map((end) => Date.parse(search.get(end)));
  if (period[0] < period[1]) setZoom(period);
  onZoom((range) => {
    const [from, to] = (range ?? []).map((time) => new Date(time).toISOString());
    history.replaceState(null, "", addressWith({ from, to }));
  });
  const chosen = queryFor("price");
  if (chosen.ratio_to)
    fields.ratio_to.append(el("option", { value: chosen.ratio_to }, chosen.ratio_to));
  fillForm(chosen);
  const others = (await getAll("/series")).filter(
    ({ name }) => ![ownName, chosen.ratio_to].includes(name),
  );
  fields.ratio_to.append(...others.map(({ name }) => el("option", { value: name }, name)));
}

function fillForm(chosen) {
  for (const [name, value] of Object.entries(chosen)) {
    const field = fields[name];
    if (field?.type === "checkbox") field.checked = value === "true";
    else if (field) field.value = field.type === "date" ? value.slice(0, 10) : value;
  }
  const { as_of: asOf, revision, ...parameters } = chosen;
  form.querySelector("details").open = Object.keys(parameters).length > 0;
  const back = el("a", { href: addressWith({ as_of: "", revision: "" }) }, "Back to the present");
  const past = revision
    ? `The monitor's verdicts are those of revision ${revision}. `
    : "No later price is used. ";
  document
    .getElementById("view-note")
    .append(...(asOf || revision ? [past, back] : ["Pick a day to see what was known then."]));
  form.oninput = () => {
    fields.lags.disabled = !("lags" in (fields.test.selectedOptions[0]?.dataset ?? {}));
    fields.dating.disabled = fields.test.value !== "sadf";
  };
  form.oninput();
  form.onsubmit = (event) => {
    event.preventDefault();
    const values = new FormData(form);
    location.assign(
      addressWith(
        Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, values.get(name)])),
      ),
    );
  };
}
