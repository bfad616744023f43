// The dialog that starts a silence.

import { send } from "../api.js";
import { onSubmit } from "../dialogs.js";
import { offer, offerSeries } from "./forms.js";

const USUAL_LENGTH = 86400000;
const form = document.getElementById("silence-form");
const fields = form.elements;

export function newSilence(ruleId, { rules, names }) {
  const pairs = rules.map(({ id, name }) => [id, name]);
  offer(fields.rule, [["", "All rules"], ...pairs], ruleId);
  offerSeries(fields.series, names);
  fields.until.value = new Date(Date.now() + USUAL_LENGTH).toISOString().slice(0, 16);
  fields.comment.value = "";
  form.closest("dialog").showModal();
}

onSubmit(form, "Saving…", () =>
  send("POST", "/alerts/silences", {
    rule_id: Number(fields.rule.value) || null,
    series: fields.series.value || null,
    until: fields.until.value,
    comment: fields.comment.value,
  }),
);
