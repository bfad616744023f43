// Building the page. Text only ever enters as text nodes, so a user's words cannot become markup.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat(2).filter((child) => child || child === 0));
  return element;
}

const drawn = new WeakMap();

/** Fill `parent` with what `build` returns, unless `key` is as before: that keeps focus and clicks. */
export function redraw(parent, key, build) {
  const spelt = JSON.stringify(key);
  if (drawn.get(parent) !== spelt) {
    drawn.set(parent, spelt);
    keepingPlace(parent, () => parent.replaceChildren(...[build()].flat().filter(Boolean)));
  }
}

/** Pass the focus and the scrolling of tables on to what takes their elements' place. */
function keepingPlace(parent, replace) {
  const focused = document.activeElement;
  const inside = focused !== parent && parent.contains(focused);
  const tables = () => [...parent.querySelectorAll(".rows")];
  const scrolled = tables().map((one) => [one.scrollLeft, one.scrollTop]);
  replace();
  for (const [place, one] of tables().entries())
    if (scrolled[place]?.some(Boolean)) one.scrollTo(...scrolled[place]);
  if (!inside || focused === document.activeElement) return;
  const heirs = focused.isConnected
    ? [focused]
    : [...parent.querySelectorAll(focused.tagName)].filter((one) => role(one) === role(focused));
  // Among several alike, a guess might put Enter on another row's button.
  if (heirs.length === 1) heirs[0].focus({ preventScroll: true });
}

const role = (one) =>
  JSON.stringify([one.className, one.href, one.value, one.matches("button") && one.textContent]);

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function download(href, fileName) {
  el("a", { href, download: fileName }).click();
}
