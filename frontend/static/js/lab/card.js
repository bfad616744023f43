// What the Lab's cards share.

import { address } from "../api.js";
import { el } from "../dom.js";

export const partsOf = (id) => (name) => document.querySelector(`#${id} [data-part=${name}]`);

export const muted = (text) => el("p", { className: "muted" }, text);
export const wrapped = (text) => el("span", { className: "wrapped" }, text);

/** Links to tables as CSV, given by their names in words. */
export function downloads(path, query, tables) {
  const link = ([table, words], place) => [
    place > 0 && ", ",
    el("a", { href: address(path, { ...query, format: "csv", table }) }, words),
  ];
  const links = Object.entries(tables).flatMap(link);
  return el("p", { className: "muted small" }, "Download as CSV: ", links);
}

/** Return a refusal that a card can show. Any other fault is the whole page's. */
export function refusal(problem) {
  if (![404, 409, 422, 429].includes(problem.status)) throw problem;
  return problem;
}
