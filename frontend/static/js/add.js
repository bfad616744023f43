// Adding a market, a file or a sample.

import { send, seriesPath } from "./api.js";
import { counted } from "./format.js";
import { acting, refreshNow, say } from "./live.js";

for (const button of document.querySelectorAll("[data-opens]")) {
  button.onclick = () => document.getElementById(button.dataset.opens).showModal();
}
for (const button of document.querySelectorAll("[data-closes]")) {
  button.onclick = () => button.closest("dialog").close();
}
for (const button of document.querySelectorAll("[data-sample]")) {
  button.onclick = acting(() => send("POST", `/samples/${button.dataset.sample}`));
}

function onSubmit(form, working, submit) {
  const [button, error] = [form.querySelector("[type=submit]"), form.querySelector(".error")];
  const label = button.textContent;
  form.onsubmit = async (event) => {
    event.preventDefault();
    [button.disabled, button.textContent, error.textContent] = [true, working, ""];
    try {
      await submit();
      form.closest("dialog").close();
      form.reset();
      refreshNow();
    } catch (problem) {
      error.textContent = problem.message;
    }
    [button.disabled, button.textContent] = [false, label];
  };
}

const marketForm = document.getElementById("market-form");
const market = marketForm.elements;

function suggest() {
  const venue = market.venue.selectedOptions[0];
  const trades = market.data.querySelector("[value=trades]");
  trades.disabled = !("trades" in venue.dataset);
  if (trades.disabled && trades.selected) market.data.value = "daily";
  market.quote.placeholder = venue.dataset.quote;
  const pair = `${market.base.value.trim() || "BTC"}-${market.quote.value.trim() || venue.dataset.quote}`;
  market.name.placeholder = `${pair.toUpperCase()} ${venue.text} ${market.data.value}`;
}
marketForm.oninput = suggest;
marketForm.onreset = () => setTimeout(suggest);
suggest();

onSubmit(marketForm, "Following…", () =>
  send("POST", "/series", {
    name: market.name.value.trim() || market.name.placeholder,
    market: {
      venue: market.venue.value,
      data: market.data.value,
      base: market.base.value.trim(),
      quote: market.quote.value.trim() || null,
    },
  }),
);

const fileForm = document.getElementById("file-form");
const upload = fileForm.elements;
let suggestedName = "";

upload.file.onchange = () => {
  const stem =
    upload.file.files[0]?.name.replace(/(\.(csv|tsv|txt|gz|zip))+$/i, "").slice(0, 80) ?? "";
  if (["", suggestedName].includes(upload.name.value)) upload.name.value = stem;
  suggestedName = stem;
};

onSubmit(fileForm, "Importing…", async () => {
  const name = upload.name.value.trim();
  // Such a name would change the address before the server could object to it.
  if (/\/|^\.*$/.test(name))
    throw new Error("A name needs more than dots, and cannot hold a slash.");
  const fields = new FormData();
  for (const [field, value] of new FormData(fileForm))
    if (value && field !== "name") fields.append(field, value);
  const report = await send("POST", `${seriesPath(name)}/prices`, fields);
  const read = counted(report.rows, report.kind.slice(0, -1));
  say([
    `${report.series}: read ${read}; added ${report.added.toLocaleString("en-US")}, replaced ${report.replaced.toLocaleString("en-US")}.`,
    ...report.notes,
  ]);
});
