// Draws each chart of a report from the figure that it holds.

const simulated = "simulated" in document.body.dataset;
const watermark = {
  text: "Simulated data",
  xref: "paper",
  yref: "paper",
  x: 0.01,
  y: 0.03,
  showarrow: false,
};

for (const chart of document.querySelectorAll(".chart")) {
  const { data, layout } = JSON.parse(chart.firstElementChild.textContent);
  const narrow = chart.clientWidth < 600;
  chart.replaceChildren();
  Plotly.newPlot(
    chart,
    data,
    {
      ...layout,
      margin: { l: narrow ? 56 : 80, r: 8, t: 36, b: 36 },
      font: { family: getComputedStyle(chart).fontFamily, size: 12, color: "#5a6675" },
      showlegend: layout.showlegend ?? true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: { automargin: true, ...layout.xaxis },
      yaxis: { automargin: true, minorloglabels: "complete", ...layout.yaxis },
      annotations: [...(layout.annotations ?? []), ...(simulated ? [watermark] : [])],
    },
    { responsive: true, displaylogo: false, modeBarButtons: [["resetScale2d", "toImage"]] },
  );
  // A section's charts of time show the period of its first.
  const { type, range } = chart.parentElement.querySelector(".chart").layout.xaxis;
  if (!layout.xaxis && type === "date" && chart.layout.xaxis.type === "date")
    Plotly.relayout(chart, { "xaxis.range": [...range] });
}
