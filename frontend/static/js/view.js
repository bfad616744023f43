// The date, the parameters and the period in view. The address holds them, so a view can be shared.

import { getAll } from "./api.js";
import { onZoom, setZoom } from "./charts.js";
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
};
const DATA = ["as_of", "since", "levels", "ratio_to"];
const TAKEN_BY = {
  monitor: [...DATA, "revision"],
  bsadf: [...DATA, "test", "lags", "detrend", "inference", "dating"],
  inference: [...DATA, "test", "lags", "detrend"],
  panel: ["as_of", "since", "levels"],
  lppl: [...DATA, ...Object.keys(LPPL)],
  "drift-bursts": ["as_of", "since", "levels"],
  price: Object.keys(DEFAULTS).filter((name) => !(name in LPPL)),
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
  const chosen = queryFor("all");
  const pickers = [fields.ratio_to, fields.required_return];
  const offer = (picker, names) =>
    picker.append(...names.map((name) => el("option", { value: name }, name)));
  for (const picker of pickers) offer(picker, chosen[picker.name] ? [chosen[picker.name]] : []);
  fillForm(chosen);
  const others = (await getAll("/series"))
    .map(({ name }) => name)
    .filter((name) => name !== ownName);
  for (const picker of pickers)
    offer(
      picker,
      others.filter((name) => name !== chosen[picker.name]),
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
