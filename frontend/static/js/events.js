// The server's live events, over one connection for the whole page.

import { address } from "./api.js";

const listeners = [];
let source = null;

/** Call `listener(data, kind)` on each event of these kinds. `ready` marks each (re)connection. */
export function onEvent(kinds, listener) {
  for (const kind of kinds) {
    const entry = [kind, ({ data }) => listener(JSON.parse(data), kind)];
    listeners.push(entry);
    source?.addEventListener(...entry);
  }
  if (!source) connect();
}

// A browser allows six connections to a server, so a hidden tab gives its own up.
function connect() {
  source?.close();
  source = null;
  if (document.hidden || !listeners.length) return;
  const opened = new EventSource(address("/events"));
  source = opened;
  for (const entry of listeners) source.addEventListener(...entry);
  // The browser reconnects by itself, except after a refusal.
  source.onerror = () => {
    if (opened.readyState === EventSource.CLOSED)
      setTimeout(() => source === opened && connect(), 3000);
  };
}

document.addEventListener("visibilitychange", connect);
