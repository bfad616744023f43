// Keeping a series' page up to date, for as long as there is such a series.

import { get, getAll, seriesPath } from "./api.js";
import { byId } from "./dom.js";
import { keepFresh } from "./live.js";

/** As `keepFresh`, but `refresh` is given the series, and then the server's status. */
export function followSeries(name, refresh, options) {
  const [shown, missing] = ["series", "missing"].map(byId);

  async function show(status) {
    const series = await get(seriesPath(name)).catch((problem) => {
      if (problem.status !== 404) throw problem;
      [shown.hidden, missing.hidden] = [true, false];
    });
    return series && refresh(series, status);
  }

  // Another series may take the name, and nothing that is drawn would hold for it.
  async function awaitReturn() {
    if ((await getAll("/series")).some((series) => series.name === name)) location.reload();
  }

  keepFresh((status) => (shown.hidden ? awaitReturn() : show(status)), options);
}
