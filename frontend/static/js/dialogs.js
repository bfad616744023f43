// Forms in dialogs.

import { refreshNow } from "./live.js";

/** Run `submit`, then close the dialog, or show why not. */
export function onSubmit(form, working, submit) {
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
