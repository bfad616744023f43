// Uploading a file, with a preview of how it is read and of what it would change.

import { send, seriesPath } from "./api.js";
import { onSubmit } from "./dialogs.js";
import { counted } from "./format.js";
import { say } from "./live.js";
import { describe, effectOf } from "./upload-preview.js";

const ENDINGS = /(\.(csv|tsv|txt|jsonl?|ndjson|xls[xmb]?|ods|parquet|feather|gz|bz2|xz|zip))+$/i;
// Milliseconds without typing before the file is sent again.
const PAUSE = 400;
// What these say of one file would misread the next.
const OF_ONE_FILE = ["time_column", "price_column", "columns", "table", "symbol"];

const [form, preview, options, effect, consent] = [
  "form",
  "preview",
  "options",
  "effect",
  "consent",
].map((part) => document.getElementById(`file-${part}`));
const fields = form.elements;
let suggestedName = "";
let edition = 0;
let previous = Promise.resolve();

function post(route) {
  const name = fields.name.value.trim();
  // Such a name would change the address before the server could object to it.
  if (/\/|^\.*$/.test(name))
    throw new Error("A name needs more than dots, and cannot hold a slash.");
  const body = new FormData();
  for (const [field, value] of new FormData(form))
    if (value && field !== "name") body.append(field, value);
  return send("POST", `${seriesPath(name)}/${route}`, body);
}

/** Withdraw the preview's claims, and any consent that was given to them. */
function outdate() {
  edition += 1;
  [consent.hidden, fields.overwrite.checked] = [true, false];
  effect.className = effect.textContent = form.querySelector(".error").textContent = "";
  preview.ariaBusy = "false";
}

/** Ask for a preview soon, and one at a time, since each sends the whole file. */
function askAgain() {
  outdate();
  if (!fields.file.files.length) return preview.replaceChildren();
  const asked = edition;
  [preview.ariaBusy, effect.textContent] = ["true", "Reading the file…"];
  const ask = async () => {
    if (asked !== edition) return;
    let reply;
    try {
      reply = await post("prices/preview");
    } catch (problem) {
      reply = { problem: problem.message, columns: [], notes: [] };
    }
    if (asked === edition) show(reply);
  };
  setTimeout(() => {
    previous = previous.then(ask);
  }, PAUSE);
}

function show(reply) {
  const focused = document.activeElement.id;
  preview.replaceChildren(...describe(reply));
  preview.ariaBusy = "false";
  if (focused) document.getElementById(focused)?.focus();
  effect.textContent = reply.problem ?? effectOf(reply);
  effect.className = reply.problem || reply.effect.conflict ? "notice" : "";
  consent.hidden = !reply.effect?.conflict;
  if (!consent.hidden)
    consent.lastElementChild.textContent = `Replace ${counted(reply.effect.replaced, "stored price")}`;
  // The columns are chosen in the preview itself.
  options.open ||= /set (kind|date_order|decimal|timezone|encoding|table|symbol) /.test(
    reply.problem,
  );
}

function takeFile() {
  const stem = fields.file.files[0]?.name.replace(ENDINGS, "").slice(0, 80) ?? "";
  if (["", suggestedName].includes(fields.name.value)) fields.name.value = stem;
  suggestedName = stem;
  for (const name of OF_ONE_FILE) fields[name].value = "";
  preview.replaceChildren();
}

function takeRole(chosen) {
  const choices = [...preview.querySelectorAll("select")];
  const alike = (role) => role.replace("close", "price");
  for (const other of choices)
    if (other !== chosen && alike(other.value) === alike(chosen.value)) other.value = "-";
  fields.columns.value = choices.map((choice) => choice.value).join(",");
  fields.time_column.value = fields.price_column.value = "";
}

form.oninput = ({ target }) => {
  if (target === fields.overwrite) return;
  if (target === fields.file) takeFile();
  if (preview.contains(target)) takeRole(target);
  askAgain();
};

form.onreset = () => {
  outdate();
  preview.replaceChildren();
};

onSubmit(form, "Importing…", async () => {
  const shown = preview.ariaBusy !== "true";
  edition += 1;
  const report = await post("prices").catch((problem) => {
    // A conflict is settled in the preview, which may not have come yet, or be out of date.
    if (!shown || (problem.status === 409 && consent.hidden)) askAgain();
    throw problem;
  });
  const read = counted(report.rows, report.kind.slice(0, -1));
  const [added, replaced] = [report.added, report.replaced].map((n) => n.toLocaleString("en-US"));
  say([`${report.series}: read ${read}; added ${added}, replaced ${replaced}.`, ...report.notes]);
});
