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

export async function request(method, url, body) {
  const json = body && !(body instanceof FormData);
  const response = await fetch(url, {
    method,
    body: json ? JSON.stringify(body) : body,
    headers: json ? { "Content-Type": "application/json" } : {},
  }).catch(() => {
    throw new Problem("The server cannot be reached.", 0);
  });
  if (response.status === 401 && location.pathname !== "/login") goToLogin();
  const reply = await response.json().catch(() => ({}));
  if (!response.ok) {
    const detail = reply.detail ?? response.statusText;
    throw new Problem(detail, response.status, response.headers.get("Location"));
  }
  return reply;
}

export const get = (path, query) => request("GET", address(path, query));
export const send = (method, path, body) => request(method, address(path), body);

export async function getAll(path) {
  let page = await get(path);
  const items = [...page.items];
  while (page.next) {
    page = await request("GET", page.next);
    items.push(...page.items);
  }
  return items;
}
