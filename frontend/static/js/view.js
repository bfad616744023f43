// The date, the parameters and the period in view. The address holds them, so a view can be shared.

import { getAll } from "./api.js";
import { onZoom, setZoom, zoom } from "./charts.js";
import { el } from "./dom.js";

const LPPL = {
  model: "lppl",
  required_return: "",
  preset: "default",
  windows: "scales",
  scale: "",
  min_damping: "",
  min_oscillations: "",
  max_rmse: "",
  max_m: "",
  max_omega: "",
};
const GARCH = { bandwidth: "", ar_order: "" };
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
  ...LPPL,
  ...GARCH,
};
const DATA = ["as_of", "since", "levels", "ratio_to"];
const RETURNS = ["as_of", "since", "ratio_to"];
const TAKEN_BY = {
  monitor: [...DATA, "revision"],
  bsadf: [...DATA, "test", "lags", "detrend", "inference", "dating"],
  inference: [...DATA, "test", "lags", "detrend"],
  panel: ["as_of", "since", "levels"],
  lppl: [...DATA, ...Object.keys(LPPL)],
  "drift-bursts": ["as_of", "since", "levels"],
  volatility: [...DATA, ...Object.keys(GARCH)],
  sv: RETURNS,
  "sv-periods": RETURNS,
  "sv-evaluation": RETURNS,
  herding: ["as_of", "since"],
  price: Object.keys(DEFAULTS).filter((name) => !(name in LPPL || name in GARCH)),
  all: Object.keys(DEFAULTS),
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

/** The settings of a card with a form of its own, as lists of values. They are held as `sv.model=`. */
export function settingsOf(method) {
  const keys = [...search.keys()].filter((key) => key.startsWith(`${method}.`));
  return Object.fromEntries(keys.map((key) => [key.slice(method.length + 1), search.getAll(key)]));
}

export function keepSettings(method, settings) {
  for (const name of Object.keys(settingsOf(method))) search.delete(`${method}.${name}`);
  for (const [name, values] of Object.entries(settings))
    for (const value of values) search.append(`${method}.${name}`, value);
  keepInAddress(zoom());
}

function keepInAddress(range) {
  const [from, to] = (range ?? []).map((time) => new Date(time).toISOString());
  history.replaceState(null, "", addressWith({ from, to }));
  for (const link of document.querySelectorAll("#views [data-view]"))
    link.href = addressWith({ from, to, view: link.dataset.view.replace("bubbles", "") });
}

/** Add to a picker those of the values that it lacks. */
export function offer(picker, values) {
  const present = [...picker.options].map((option) => option.value);
  const added = values.filter((value) => !present.includes(value));
  picker.append(...added.map((value) => el("option", { value }, value)));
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
  onZoom(keepInAddress);
  keepInAddress(zoom());
  const chosen = queryFor("all");
  for (const name of ["ratio_to", "required_return"]) offer(fields[name], [chosen[name] ?? ""]);
  fillForm(chosen);
  const names = (await getAll("/series")).map(({ name }) => name);
  for (const picker of document.querySelectorAll("select[data-series]"))
    offer(
      picker,
      names.filter((name) => name !== ownName || picker.dataset.series === "all"),
    );
}

function fillForm(chosen) {
  for (const [name, value] of Object.entries(chosen)) {
    const field = fields[name];
    field?.closest("details")?.setAttribute("open", "");
    if (field?.type === "checkbox") field.checked = value === "true";
    else if (field) field.value = field.type === "date" ? value.slice(0, 10) : value;
  }
  const { as_of: asOf, revision } = chosen;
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
