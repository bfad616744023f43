// The count of unread alerts in the site's navigation.

import { get } from "./api.js";
import { onEvent } from "./events.js";

const badge = document.getElementById("unread");
let timer = null;

async function count() {
  timer = null;
  // A server that cannot be reached is announced by the page itself.
  const { unread } = await get("/alerts/unread").catch(() => ({}));
  if (unread === undefined) return;
  badge.hidden = !unread;
  badge.textContent = `${unread > 99 ? "99+" : unread} new`;
}

// Many alerts may come at once, and need only one count.
onEvent(["ready", "alert", "alert-state"], () => {
  if (!timer) timer = setTimeout(count, 200);
});
