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
    parent.replaceChildren(...[build()].flat().filter(Boolean));
  }
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function download(href, fileName) {
  el("a", { href, download: fileName }).click();
}
