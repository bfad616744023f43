// A row of the grid. It is one link, which points at the cell under the pointer or the arrow keys.

import { el, redraw } from "../dom.js";
import { addDays, day } from "../format.js";
import { picture } from "./shapes.js";

const readout = document.getElementById("readout");
const strips = new WeakMap();
const shownLinks = () =>
  [...document.querySelectorAll(".strip")].filter((link) => !link.closest("[hidden]"));

/** The whole grid is one stop for the Tab key. */
export function keepReachable(chosen) {
  const links = shownLinks();
  const stop = chosen ?? links.find((link) => link.tabIndex === 0) ?? links[0];
  for (const link of links) link.tabIndex = link === stop ? 0 : -1;
}

export class Strip {
  /** With `open`, a plain click calls it with the day, and loads no page. */
  constructor(open) {
    const [drawing, cursor] = [el("span"), el("span", { className: "cursor" })];
    const link = el("a", { className: "strip", tabIndex: -1 }, drawing, cursor);
    link.setAttribute("aria-describedby", "grid-keys");
    Object.assign(this, { link, drawing, cursor, back: 0 });
    strips.set(link, this);
    link.onpointermove = link.onpointerdown = ({ clientX }) => {
      const { left, width } = link.getBoundingClientRect();
      this.point(Math.floor(((clientX - left) / width) * this.cells.length));
      this.tell();
    };
    link.onfocus = () => {
      keepReachable(link);
      this.tell();
    };
    link.onpointerleave = link.onblur = () => {
      readout.hidden = true;
    };
    link.onkeydown = (event) => this.press(event);
    link.onclick = (event) => {
      if (!open || event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      open(this.columns[this.at]);
      this.back = 0;
      readout.hidden = true;
    };
  }

  get at() {
    return Math.max(this.cells.length - 1 - this.back, 0);
  }

  show(name, cells, columns, step, addressOf) {
    Object.assign(this, { name, cells, columns, step, addressOf });
    redraw(this.drawing, cells, () => picture(cells));
    this.point(this.at);
  }

  point(at) {
    const { length } = this.cells;
    this.back = length - 1 - Math.min(Math.max(at, 0), length - 1);
    const last = this.columns[this.at];
    const from = this.step > 1 ? `${day(addDays(last, 1 - this.step))} to ` : "";
    this.link.href = this.addressOf(last);
    this.link.ariaLabel = `${this.name}, ${from}${day(last)}: ${this.cells[this.at].words}`;
    this.cursor.style.left = `${(100 * this.at) / length}%`;
    this.cursor.style.width = `${100 / length}%`;
  }

  tell() {
    Object.assign(readout, { hidden: false, textContent: this.link.ariaLabel });
    const [cell, card] = [this.cursor, readout.offsetParent].map((e) => e.getBoundingClientRect());
    const left = cell.left - card.left - readout.offsetWidth / 2;
    readout.style.left = `${Math.max(Math.min(left, card.width - readout.offsetWidth - 8), 8)}px`;
    readout.style.top = `${cell.top - card.top - readout.offsetHeight - 4}px`;
  }

  press(event) {
    const across = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    const down = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (event.key === "Escape") readout.hidden = true;
    if (!(across || down) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const links = shownLinks();
    const strip = strips.get(links[links.indexOf(this.link) + (down ?? 0)]) ?? this;
    strip.point(this.at + (across ?? 0));
    strip.link.focus();
    strip.tell();
  }
}
