// Adding a market, a file or a sample.

import { send } from "./api.js";
import { onSubmit } from "./dialogs.js";
import { acting } from "./live.js";
import "./upload.js";

for (const button of document.querySelectorAll("[data-opens]")) {
  button.onclick = () => document.getElementById(button.dataset.opens).showModal();
}
for (const button of document.querySelectorAll("[data-sample]")) {
  button.onclick = acting(() => send("POST", `/samples/${button.dataset.sample}`));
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
