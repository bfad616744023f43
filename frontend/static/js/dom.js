// Building the page. Text only ever enters as text nodes, so a user's words cannot become markup.

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter((child) => child || child === 0));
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
