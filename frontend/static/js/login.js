// The login form.

import { send } from "./api.js";

const form = document.getElementById("login");

form.onsubmit = async (event) => {
  event.preventDefault();
  try {
    await send("POST", "/login", { password: form.elements.password.value });
    location.replace(destination());
  } catch (problem) {
    form.querySelector("[role=alert]").textContent = problem.message;
    form.elements.password.select();
  }
};

form.querySelector("button").disabled = false;

/** The page that was asked for, unless it is on another site. */
function destination() {
  const wanted = URL.parse(new URLSearchParams(location.search).get("next") ?? "/", location.href);
  if (wanted?.origin !== location.origin) return "/";
  wanted.hash ||= location.hash;
  return wanted.href;
}
