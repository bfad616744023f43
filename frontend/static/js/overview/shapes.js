// How the grid's cells and the meters look. A strip is a few paths, however many cells it has.

import { el, redraw, svg } from "../dom.js";
import { counted, day, percent } from "../format.js";

export const CELL = { width: 8, height: 26 };
/** Shares of the threshold from which a cell without a signal is drawn warmer, and taller. */
const HEATS = [
  ["hot", 0.8, 20],
  ["warm", 0.5, 13],
  ["mild", 0.25, 7],
];

/** A cell has `words`, and `parts`: bars of a kind, which is also their colour's name. */
function cell(signal, heat) {
  if (signal === null) return { words: "not judged", parts: [] };
  if (signal) {
    const kind = signal > 0 ? "rise" : "fall";
    return { words: `a ${kind} was signalled`, parts: [[kind, CELL.height]], arrow: signal };
  }
  const [kind, , height] = HEATS.find(([, from]) => heat >= from) ?? [];
  return {
    words: `no signal${heat > 0 ? `; ${percent(heat)} of the threshold` : ""}`,
    parts: [["cool", CELL.height], ...(kind ? [[kind, height]] : [])],
  };
}

export const seriesCells = (row) => row.signals.map((signal, at) => cell(signal, row.heat[at]));

/** Rises grow from the bottom and falls from the top, by their share of the series judged. */
export function breadthCells(rows, columns) {
  return columns.map((_, at) => {
    const signals = rows.map((row) => row.signals[at]).filter((signal) => signal !== null);
    if (!signals.length) return cell(null);
    const [rises, falls] = [1, -1].map((sign) => signals.filter((one) => one === sign).length);
    const height = (count) => count && Math.max((CELL.height * count) / signals.length, 2);
    return {
      words: `${counted(rises, "rise")} and ${counted(falls, "fall")} among ${signals.length}`,
      parts: [
        ["cool", CELL.height],
        ["rise", height(rises)],
        ["fall", height(falls), "from the top"],
      ],
    };
  });
}

/** Return SVG path data by the name of its colour, in the order of painting. */
export function paths(cells) {
  const data = { cool: "", mild: "", warm: "", hot: "", rise: "", fall: "", card: "" };
  cells.forEach(({ parts, arrow }, at) => {
    const [x, width] = [at * CELL.width, CELL.width - 1];
    for (const [kind, height, hanging] of parts)
      data[kind] += `M${x} ${hanging ? 0 : CELL.height - height}h${width}v${height}h-${width}z`;
    if (arrow) data.card += `M${x + 0.5} ${CELL.height / 2 + 4 * arrow}h6l-3 ${-8 * arrow}z`;
  });
  return Object.entries(data).filter(([, d]) => d);
}

export function picture(cells) {
  const viewBox = `0 0 ${cells.length * CELL.width} ${CELL.height}`;
  return svg(
    "svg",
    { class: "cells", viewBox, preserveAspectRatio: "none", "aria-hidden": true },
    ...paths(cells).map(([kind, d]) => svg("path", { "data-kind": kind, d })),
  );
}

/** A statistic as a bar, with a tick at its threshold. */
export function meter(statistic, threshold, state) {
  if (!(threshold > 0)) return null;
  const length = Math.min(Math.max(statistic / threshold, 0), 1.5) * 48;
  return svg(
    "svg",
    { class: `meter ${state}`, viewBox: "0 0 72 12", "aria-hidden": true },
    svg("rect", { class: "track", y: 3, width: 72, height: 6, rx: 3 }),
    svg("rect", { y: 3, width: length, height: 6, rx: 3 }),
    svg("rect", { class: "tick", x: 47, width: 2, height: 12 }),
  );
}

/** Return the columns that get a label, as [position, text]: where a month or a year begins. */
export function ticks(columns, step) {
  const unit = (date) => date.slice(0, step === 1 ? 7 : 4);
  const text = (date) => (step === 1 ? day(date).replace(/^\d+ /, "") : unit(date));
  const found = columns.flatMap((date, at) =>
    at && unit(date) !== unit(columns[at - 1]) ? [[at, text(date)]] : [],
  );
  const room = columns.length / (step === 1 ? 5 : 10);
  const fitting = found.filter(([at]) => at < columns.length - room / 2);
  return fitting[0]?.[0] < room ? fitting : [[0, text(columns[0])], ...fitting];
}

export function showAxis(parent, columns, step) {
  redraw(parent, columns, () =>
    ticks(columns, step).map(([at, text]) => {
      const label = el("span", {}, text);
      label.style.left = `${(100 * at) / columns.length}%`;
      return label;
    }),
  );
}

export const LEGEND = [
  [[cell(1)], "Rise signalled"],
  [[cell(-1)], "Fall signalled"],
  [[0, 0.3, 0.6, 0.9].map((heat) => cell(0, heat)), "No signal; taller is nearer the threshold"],
];

document
  .getElementById("legend")
  .append(
    ...LEGEND.map(([cells, text]) => el("li", {}, picture(cells), text)),
    el("li", {}, "Blank: not judged"),
  );
