// A button on each chart that saves it as a PNG file.

import { download, el } from "./dom.js";

const [WIDTH, HEIGHT] = [1200, 520];

export function saveButton(chart) {
  const save = async () => {
    const subject = document.querySelector("[data-subject]")?.dataset.subject;
    const title = [subject, chart.ariaLabel].filter(Boolean).join(" · ");
    // Plotly reads tags and entities in a title.
    const text = title.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
    const layout = {
      ...structuredClone(chart.layout),
      title: { text, x: 0.02, y: 0.96, font: { size: 17 } },
      margin: { l: 92, r: 30, t: 90, b: 50 },
    };
    const size = { format: "png", width: WIDTH, height: HEIGHT, scale: 2 };
    download(await Plotly.toImage({ data: chart.data, layout }, size), `${title}.png`);
  };
  const ariaLabel = `Save as PNG: ${chart.ariaLabel}`;
  return el("button", { type: "button", className: "save", ariaLabel, onclick: save }, "↓ PNG");
}
