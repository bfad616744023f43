// The form in which a process and detectors are chosen. Its fields come from the catalog.

import { byId, el } from "../dom.js";
import { USUAL } from "./address.js";
import { catalog, processNamed } from "./catalog.js";

const FIRST_PROCESS = "lppl_bubble";
const FIRST_DETECTORS = ["gsadf", "monitor", "drift-bursts"];

export const form = document.getElementById("setup");
const fields = form.elements;

let readParameters;
let detectors;

export function fillForm(setup) {
  const sources = Map.groupBy(catalog.processes, ({ source }) => source.split(/, (?=\w+ \d)/)[0]);
  const option = ({ name, label }) => el("option", { value: name }, label);
  fields.process.replaceChildren(
    ...[...sources].map(([label, some]) => el("optgroup", { label }, some.map(option))),
  );
  fields.process.value = processNamed(setup?.process) ? setup.process : FIRST_PROCESS;
  fields.process.onchange = () => showProcess({});
  for (const name of ["seed", "paths"]) fields[name].value = (setup ?? USUAL)[name];
  const chosen = setup?.detectors.length
    ? setup.detectors
    : FIRST_DETECTORS.map((name) => ({ name }));
  detectors = catalog.detectors.flatMap((detector) => {
    // A study from the API may list one detector several times, with other settings.
    const uses = chosen.filter(({ name }) => name === detector.name);
    return (uses.length ? uses : [null]).map((values) => detectorFields(detector, values));
  });
  byId("detector-choices").replaceChildren(...detectors.map(({ choice }) => choice));
  byId("detector-fields").replaceChildren(...detectors.map(({ settings }) => settings));
  showProcess(setup?.parameters ?? {});
}

/** What the form says, without the parameters that are at their defaults. */
export function readForm() {
  return {
    process: fields.process.value,
    parameters: readParameters(),
    detectors: detectors.filter(isChosen).map(({ name, read }) => ({ name, ...read() })),
    seed: fields.seed.valueAsNumber,
    paths: fields.paths.valueAsNumber,
  };
}

const isChosen = ({ box, choice }) => box.checked && !choice.hidden;

function showProcess(values) {
  const process = processNamed(fields.process.value);
  const { labels, read } = parameterFields(process.parameters, values);
  readParameters = read;
  byId("about").textContent = `${process.description} Source: ${process.source}.`;
  byId("process-fields").replaceChildren(...labels);
  for (const { choice, ticks } of detectors) choice.hidden = ticks !== process.ticks;
  const offered = detectors.filter(({ choice }) => !choice.hidden);
  if (!offered.some(isChosen)) offered[0].box.checked = true;
  showSettings();
}

function showSettings() {
  for (const one of detectors) one.settings.hidden = one.settings.disabled = !isChosen(one);
}

function detectorFields({ name, label, ticks, parameters }, values) {
  const box = el("input", { type: "checkbox", checked: Boolean(values), onchange: showSettings });
  const { labels, read } = parameterFields(parameters, values ?? {});
  const settings = el(
    "fieldset",
    {},
    el("legend", {}, label),
    el("div", { className: "inline-fields" }, labels),
  );
  const choice = el("label", { className: "check" }, box, label);
  return { name, ticks, box, choice, settings, read };
}

function parameterFields(parameters, values) {
  const inputs = parameters.map((one) => input(one, String(values[one.name] ?? one.default)));
  const labels = parameters.map(({ type, label }, place) =>
    type === "bool"
      ? el("label", { className: "check" }, inputs[place], label)
      : el("label", {}, label, inputs[place]),
  );
  const property = { bool: "checked", str: "value", int: "valueAsNumber", float: "valueAsNumber" };
  const read = () =>
    Object.fromEntries(
      parameters.flatMap((one, place) => {
        const value = inputs[place][property[one.type]];
        return value === one.default ? [] : [[one.name, value]];
      }),
    );
  return { labels, read };
}

function input({ type, choices, minimum: min, maximum: max }, value) {
  if (type === "bool") return el("input", { type: "checkbox", checked: value === "true" });
  if (type === "str") {
    const option = (choice) => el("option", { selected: choice === value }, choice);
    return el("select", {}, choices.map(option));
  }
  const step = type === "int" ? 1 : "any";
  return el("input", { type: "number", min, max, step, value, required: true });
}
