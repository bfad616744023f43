// Calls to the REST API.

export class Problem extends Error {
  constructor(detail, status, location) {
    super(detail);
    this.status = status;
    this.location = location;
  }
}

/** Whether this browser may change things and start jobs. If not, the class `admin` hides. */
export const isAdmin = document.body.dataset.role === "admin";

export function goToLogin() {
  const next = location.pathname + location.search + location.hash;
  location.assign(`/login?${new URLSearchParams({ next })}`);
}

export function seriesPath(name) {
  return `/series/${encodeURIComponent(name)}`;
}

export function address(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value].flat().map((one) => [name, one]),
  );
  const search = String(new URLSearchParams(pairs));
  return `/api/v1${path}${search && `?${search}`}`;
}

function unreachable() {
  throw new Problem("The server cannot be reached.", 0);
}

/** Return the reply's body, as `json` or as a `blob`, or throw its `Problem`. */
async function exchange(method, url, { body, as = "json" } = {}) {
  const json = body && !(body instanceof FormData);
  const response = await fetch(url, {
    method,
    body: json ? JSON.stringify(body) : body,
    headers: json ? { "Content-Type": "application/json" } : {},
  }).catch(unreachable);
  if (response.ok) return response.status === 204 ? {} : response[as]().catch(unreachable);
  if (response.status === 401 && location.pathname !== "/login") goToLogin();
  // A proxy's refusal is no JSON.
  const { detail = `The server answered ${response.status}.` } = await response
    .json()
    .catch(() => ({}));
  throw new Problem(detail, response.status, response.headers.get("Location"));
}

const reads = new Set();
let removal = null;

export async function read(url, as) {
  while (removal) await removal;
  const reply = exchange("GET", url, { as });
  reads.add(reply);
  return reply.finally(() => reads.delete(reply));
}

export const get = (path, query) => read(address(path, query));
export const send = (method, path, body) => exchange(method, address(path), { body });

/**
 * Delete something while no read is under way, since one might ask for it.
 * A page that has nothing left to show names where to go `next`, and reads no more.
 */
export async function remove(path, next) {
  while (removal) await removal;
  const deleted = Promise.allSettled(reads).then(() => send("DELETE", path));
  const reopen = () => {
    removal = null;
  };
  const leave = () => new Promise(() => location.replace(next));
  removal = deleted.then(next ? leave : reopen, reopen);
  await deleted;
}

export async function getAll(path) {
  let page = await get(path);
  const items = [...page.items];
  while (page.next) {
    page = await read(page.next);
    items.push(...page.items);
  }
  return items;
}
