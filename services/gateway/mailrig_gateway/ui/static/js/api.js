// Calls to the gateway, with the session's cookie.

/** Says `doubt` when a reply suggests that the session or the org's standing has changed. */
export const access = new EventTarget();

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function request(path, options) {
  const response = await fetch(path, { cache: "no-store", ...options }).catch(() => {
    throw new ApiError(0, "mailrig is not answering. Is it still running?");
  });
  if (response.ok) return response;
  if ([401, 402, 403].includes(response.status) && path !== "/ui/session") {
    access.dispatchEvent(new Event("doubt"));
  }
  const reply = await response.json().catch(() => null);
  throw new ApiError(response.status, reply?.error ?? `mailrig answered ${response.status}.`);
}

async function call(method, path, body, signal) {
  const json = body && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await request(path, { method, signal, ...json });
  return response.status === 204 ? null : response.json();
}

export const get = (path, query, signal) => call("GET", withQuery(path, query), null, signal);
export const post = (path, body = {}) => call("POST", path, body);
export const patch = (path, body) => call("PATCH", path, body);
export const remove = (path) => call("DELETE", path);

export function withQuery(path, query = {}) {
  const text = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return text ? `${path}?${text}` : path;
}

/** A template tag that encodes each value as one segment of a path. */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** A signed link on this origin. The gateway writes it with its public URL, which may be another. */
export const ownLink = (url) => url.slice(url.lastIndexOf("/downloads/"));
