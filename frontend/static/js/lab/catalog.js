// The processes and detectors that the server offers.

import { get } from "../api.js";

export const catalog = { processes: [], detectors: [] };

export async function loadCatalog() {
  Object.assign(catalog, await get("/lab/catalog"));
}

export const processNamed = (name) => catalog.processes.find((one) => one.name === name);
export const detectorNamed = (name) => catalog.detectors.find((one) => one.name === name);

/** A stored study's specification, without the parameters that are at their defaults. */
export function brief(specification) {
  const changed = (owner, values) =>
    Object.fromEntries(
      Object.entries(values).filter(
        ([name, value]) => owner?.parameters.find((one) => one.name === name)?.default !== value,
      ),
    );
  return {
    ...specification,
    parameters: changed(processNamed(specification.process), specification.parameters),
    detectors: specification.detectors.map((one) => changed(detectorNamed(one.name), one)),
  };
}

/** A process in words, with the parameters that were changed. */
export function described({ process, parameters }) {
  const changes = Object.entries(parameters).map((pair) => pair.join(" "));
  return [processNamed(process)?.label ?? process, ...changes].join(", ");
}
