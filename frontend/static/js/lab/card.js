// What the Lab's cards share.

import { el } from "../dom.js";

export const partsOf = (id) => (name) => document.querySelector(`#${id} [data-part=${name}]`);

export const muted = (text) => el("p", { className: "muted" }, text);
export const wrapped = (text) => el("span", { className: "wrapped" }, text);

/** Return a refusal that a card can show. Any other fault is the whole page's. */
export function refusal(problem) {
  if (![404, 409, 422, 429].includes(problem.status)) throw problem;
  return problem;
}
