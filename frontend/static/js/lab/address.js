// The Lab's view, as the address holds it. A path's request to the API is spelt the same way.

export const USUAL = { seed: 0, paths: 200 };

const spell = (values) =>
  Object.entries(values)
    .map((pair) => pair.join("="))
    .join();
const read = (text) =>
  Object.fromEntries(
    (text ?? "")
      .split(",")
      .filter(Boolean)
      .map((pair) => pair.split("=")),
  );

/** The set-up in the address, whose values are text. Null if it names no process. */
export function setupShown() {
  const search = new URLSearchParams(location.search);
  if (!search.get("process")) return null;
  return {
    process: search.get("process"),
    parameters: read(search.get("parameters")),
    detectors: search.getAll("detector").map((text) => {
      const [name, values] = text.split(":");
      return { ...read(values), name };
    }),
    seed: search.get("seed") ?? USUAL.seed,
    paths: search.get("paths") ?? USUAL.paths,
  };
}

export function studyShown() {
  const id = new URLSearchParams(location.search).get("study");
  return /^\d+$/.test(id) ? Number(id) : null;
}

export function pathQuery({ process, parameters, detectors, seed }) {
  const detector = detectors.map(({ name, ...values }) =>
    [name, spell(values)].filter(Boolean).join(":"),
  );
  return { process, ...(spell(parameters) && { parameters: spell(parameters) }), detector, seed };
}

export function addressOf(setup, study) {
  const fields = { ...(setup && { ...pathQuery(setup), paths: setup.paths }), study };
  const pairs = Object.entries(fields).flatMap(([name, value]) =>
    [value ?? []].flat().map((one) => [name, one]),
  );
  return pairs.length ? `/lab?${new URLSearchParams(pairs)}` : "/lab";
}
