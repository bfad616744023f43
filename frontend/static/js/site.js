// What every page needs: logging in and out, and styles for Plotly under a strict policy.

import { goToLogin, remove } from "./api.js";

document.getElementById("log-in")?.addEventListener("click", (event) => {
  event.preventDefault();
  goToLogin();
});

document.getElementById("log-out")?.addEventListener("click", () => remove("/login", "/"));

// Plotly styles heat maps and bold text through the style attribute, which the policy blocks.
// The style property does the same, and only a script can reach it.
SVGElement.prototype.setAttribute = function (name, value) {
  if (name === "style") this.style.cssText = value;
  else Element.prototype.setAttribute.call(this, name, value);
};
