// Drawing the server's figures, most of them on one shared time axis.

import { saveButton } from "./chart-image.js";
import { el } from "./dom.js";

const CONFIG = { responsive: true, displayModeBar: false, doubleClick: false, showTips: false };
// A finger on a chart must still scroll the page.
const TOUCH = matchMedia("(pointer: coarse)").matches;

const figures = new Map();
const view = { whole: null, zoom: null, listeners: [], pickers: [] };

/** Plotly writes times without a zone; they are UTC. */
const millis = (time) =>
  typeof time === "number"
    ? time
    : Date.parse(`${time.replace(" ", "T")}${time.length > 10 ? "Z" : ""}`);
const zoneless = (time) => new Date(time).toISOString().slice(0, -1);

export const zoom = () => view.zoom;
export const onZoom = (listener) => view.listeners.push(listener);

export const onPickDate = (listener) => view.pickers.push(listener);

export function pickDate(time) {
  for (const listener of view.pickers) listener(time);
}

export function setWhole(first, last) {
  const margin = Math.max((last - first) / 200, 1000);
  view.whole = [first - margin, last + margin];
}

/** Move the period in view for the figures about to be shown, and tell no listener. */
export function moveView(range) {
  view.zoom = range;
}

/** Show `range`, in milliseconds, on every chart; null shows everything. */
export function setZoom(range) {
  view.zoom = range;
  for (const [chart, { times }] of figures) if (times) draw(chart);
  for (const listener of view.listeners) listener(range);
}

/** Show figures that keep axes of their own, such as a scatter plot or a density. */
export function showPlain(parent, list, options) {
  showFigures(parent, list, { ...options, plain: true });
}

export function showFigures(parent, list, { label, simulated, picks, plain }) {
  while (parent.children.length > list.length) {
    figures.delete(parent.lastChild);
    Plotly.purge(parent.lastChild);
    parent.lastChild.remove();
  }
  // Charts may share a row, so each knows its width only once all are there.
  while (parent.children.length < list.length)
    parent.append(el("div", { className: "chart", role: "figure" }));
  list.forEach((figure, position) => {
    const chart = parent.children[position];
    const fresh = !figures.has(chart);
    figures.set(chart, {
      ...figure,
      simulated,
      times: plain ? null : figure.data.map((trace) => trace.x.map(millis)),
    });
    draw(chart);
    const measure = figure.layout.yaxis?.title?.text;
    chart.ariaLabel = measure?.includes(label)
      ? measure
      : [label, measure].filter(Boolean).join(": ");
    if (fresh) chart.append(saveButton(chart));
    if (fresh && !plain) link(chart, picks);
  });
}

function link(chart, picks) {
  if (picks) chart.on("plotly_click", ({ points }) => pickDate(millis(points[0].x)));
  chart.on("plotly_relayout", (change) => {
    if (figures.get(chart).layout.xaxis) return;
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change)
      setZoom(chart.layout.xaxis.range.map(millis));
  });
  chart.on("plotly_doubleclick", () => setZoom(null));
}

function redrawAll() {
  for (const chart of figures.keys()) draw(chart);
}

function draw(chart) {
  const figure = figures.get(chart);
  const style = getComputedStyle(chart);
  const colour = (name) => style.getPropertyValue(name).trim();
  const narrow = chart.clientWidth < 600;
  const watermark = {
    text: "Simulated data",
    xref: "paper",
    yref: "paper",
    x: 0.01,
    y: 0.98,
    showarrow: false,
  };
  const layout = {
    ...structuredClone(figure.layout),
    // Equal margins keep the same date under the same pixel on every chart.
    margin: { l: narrow ? 62 : 92, r: 8, t: 36, b: 40 },
    paper_bgcolor: colour("--card"),
    plot_bgcolor: colour("--card"),
    font: { family: style.fontFamily, size: 12, color: colour("--muted") },
    hoverlabel: { bgcolor: colour("--card"), font: { color: colour("--text") }, namelength: -1 },
    dragmode: TOUCH ? false : "zoom",
    showlegend: figure.layout.showlegend ?? true,
    legend: {
      orientation: "h",
      x: 0,
      y: 1,
      yanchor: "bottom",
      ...(narrow && { font: { size: 10 }, tracegroupgap: 0 }),
    },
    annotations: [...(figure.layout.annotations ?? []), ...(figure.simulated ? [watermark] : [])],
    ...(figure.times && timeAxes(figure, narrow)),
  };
  for (const name of ["xaxis", "yaxis"]) {
    const lines = { gridcolor: colour("--line"), zerolinecolor: colour("--muted") };
    layout[name] = { automargin: !figure.times, ...layout[name], ...lines };
  }
  const config = figure.times ? CONFIG : { ...CONFIG, doubleClick: "reset" };
  Plotly.react(chart, figure.data, layout, config);
}

function timeAxes(figure, narrow) {
  // A figure that looks past the data brings its own period.
  const range = figure.layout.xaxis?.range.map(millis) ?? view.zoom ?? view.whole;
  return {
    hovermode: figure.layout.hovermode ?? "x unified",
    xaxis: { type: "date", fixedrange: Boolean(figure.layout.xaxis), range: range.map(zoneless) },
    yaxis: {
      ...figure.layout.yaxis,
      ...valueAxis(figure, range),
      ...(narrow && { title: {} }),
      fixedrange: true,
    },
  };
}

/** Fit the vertical axis to what is in view, which Plotly does not do after a zoom. */
function valueAxis({ data, layout, times }, [from, to]) {
  if (data[0].type === "heatmap")
    return { tickmode: "array", tickvals: [15, 30, 60, 120, 250, 500, 750] };
  const logged = layout.yaxis.type === "log";
  const lines = (layout.shapes ?? [])
    .filter((shape) => shape.yref === "y")
    .map((shape) => shape.y0);
  const visible = data.flatMap((trace, t) =>
    trace.y.filter((y, i) => y !== null && times[t][i] >= from && times[t][i] <= to),
  );
  const values = [...visible, ...lines].map((y) => (logged ? Math.log10(y) : y));
  if (!values.length) return {};
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const margin = (high - low) * 0.07 || 0.01;
  const ticks = logged
    ? { tickformat: ",.6~r", dtick: high - low > 3.5 ? 1 : high - low > 1 ? "D2" : undefined }
    : {};
  return { range: [low - margin, high + margin], ...ticks };
}

addEventListener("themechange", redrawAll);
