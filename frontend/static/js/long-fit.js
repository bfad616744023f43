// A card whose method takes long. It shows what is stored, and starts a job only when asked to.

import { isAdmin, send } from "./api.js";
import { Detector } from "./detector.js";
import { refreshNow, say } from "./live.js";
import { isActive } from "./parts.js";
import { keepSettings, offer, queryFor, settingsOf } from "./view.js";

export class LongFit extends Detector {
  /** Why there is nothing to look for, if so. */
  lacks = false;

  constructor(method, parentPath) {
    super(method, parentPath);
    this.form = this.card.querySelector("form");
    this.defaults = valuesOf(this.form);
    fill(this.form, settingsOf(method));
    this.readQuery();
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.start()
        .catch((problem) => say([problem.message], "error"))
        .finally(refreshNow);
    };
  }

  get busy() {
    return isActive(this.job);
  }

  get absence() {
    if (this.busy)
      return "Under way. Long fits run one at a time. You can leave this page; the result is kept.";
    if (this.job) return "No result.";
    return this.lacks || (isAdmin ? this.form.dataset.empty : "This has not been run.");
  }

  readQuery() {
    this.query = { ...queryFor(this.method), ...settingsOf(this.method) };
    this.figures.query = this.query;
  }

  async start() {
    const changed = Object.entries(valuesOf(this.form)).filter(
      ([name, values]) => String(values) !== String(this.defaults[name]),
    );
    keepSettings(this.method, Object.fromEntries(changed));
    const before = JSON.stringify(this.query);
    this.readQuery();
    if (JSON.stringify(this.query) !== before) this.clear();
    await this.ask({ compute: true });
    // The same prices get no second job by themselves after a fault or a cancellation.
    if (this.job?.retryable) await send("POST", `/jobs/${this.job.id}/retry`);
  }

  async fetch(series) {
    if (!this.lacks && !this.refused(series)) await this.ask({ compute: false });
  }

  show(series) {
    super.show(series);
    const button = this.form.querySelector("[type=submit]");
    button.disabled = !series.rows;
    button.classList.toggle("primary", !this.busy && (!this.result || this.result.stale));
  }
}

function valuesOf(form) {
  const data = new FormData(form);
  return Object.fromEntries([...data.keys()].map((name) => [name, data.getAll(name)]));
}

function fill(form, settings) {
  for (const field of form.elements) {
    const values = settings[field.name];
    if (!values) continue;
    field.closest("details")?.setAttribute("open", "");
    if (field.type === "checkbox") field.checked = values.includes(field.value);
    else if (field.options) {
      offer(field, values);
      for (const option of field.options) option.selected = values.includes(option.value);
    } else field.value = values[0];
  }
}
