// Forms in dialogs.

import { refreshNow } from "./live.js";

/** Run `submit` while its button says `working`, then close the dialog, or show why not. */
export function onSubmit(form, working, submit) {
  const [button, error] = [form.querySelector("[type=submit]"), form.querySelector("[role=alert]")];
  const [dialog, label] = [form.closest("dialog"), button.textContent];
  form.querySelector("[data-closes]").onclick = () => dialog.close();
  dialog.addEventListener("close", () => dialog.open || error.replaceChildren());
  form.onsubmit = async (event) => {
    event.preventDefault();
    [button.disabled, button.textContent, error.textContent] = [true, working, ""];
    try {
      await submit();
      dialog.close();
      form.reset();
      refreshNow();
    } catch (problem) {
      error.textContent = problem.message;
    }
    [button.disabled, button.textContent] = [false, label];
  };
}
