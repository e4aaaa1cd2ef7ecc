// Requests to the server. Every address is relative to this file's own, so a proxy may add a sub-path.

const ROOT = new URL("..", import.meta.url);
const TOKEN = new URLSearchParams(location.search).get("token");
const TIMEOUT_MS = 8000;

/** An error reply, with the server's own message. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   * @param {string} field The request's field that is wrong, or "".
   */
  constructor(status, detail, field) {
    super(detail);
    this.status = status;
    this.field = field;
  }
}

/**
 * The address of a page or route, fit to be shown.
 * @param {string} path
 */
export function plainAddress(path) {
  return new URL(path, ROOT);
}

/**
 * The address of a page or route, with this page's token.
 * @param {string} path
 */
export function address(path) {
  const url = plainAddress(path);
  if (TOKEN && url.origin === ROOT.origin) url.searchParams.set("token", TOKEN);
  return url.href;
}

/**
 * A successful reply. Unless it has a signal of its own, the request has a time limit.
 * @param {string} path
 * @param {RequestInit} options
 */
export async function request(path, options = {}) {
  const reply = await fetch(address(path), { signal: AbortSignal.timeout(TIMEOUT_MS), ...options });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => null);
  // Genlock always gives a reason, so a reply without one is a proxy's.
  const cause = reply.status >= 500 ? "the proxy cannot reach the server" : "the proxy refused the request";
  throw new ApiError(reply.status, problem?.detail ?? `${cause} (${reply.status})`, problem?.field ?? "");
}

/**
 * Calls a route under `api/v1`.
 * @param {string} method
 * @param {string} route
 * @param {unknown} [body]
 * @param {AbortSignal} [signal] It takes the place of the usual time limit.
 * @returns {Promise<any>}
 */
export async function call(method, route, body, signal) {
  const json = { headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const reply = await request(`api/v1/${route}`, {
    method,
    ...(body !== undefined && json),
    ...(signal && { signal }),
  });
  const text = await reply.text();
  return text ? JSON.parse(text) : null;
}

/**
 * Goes to the login page if `error` asks for a login. A kiosk with a token has nobody to type one, so it
 * stays and keeps trying.
 * @param {unknown} error
 */
export function logInIfAsked(error) {
  if (!(error instanceof ApiError && error.status === 401) || TOKEN) return;
  const login = plainAddress("login");
  const here = location.href.slice(ROOT.href.length);
  if (here) login.searchParams.set("next", here);
  location.replace(login);
}

/**
 * A sentence for the user.
 * @param {unknown} error
 */
export function explain(error) {
  const isNetwork = error instanceof TypeError || (error instanceof Error && error.name === "TimeoutError");
  const text = isNetwork ? "the server does not answer" : error instanceof Error ? error.message : `${error}`;
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}${text.endsWith(".") ? "" : "."}`;
}

/** @param {number} milliseconds */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
