// Calls to the server. The login travels in a header and not in a cookie, so no other site can
// make a browser use it.

/** @import { Session, Values } from "./types.js" */

const PASS = `dezent pass ${location.pathname}`;
/** The end of the link that the pass came from, which is too short to log in with. */
const LINK = `dezent link ${location.pathname}`;
const LINK_LETTERS = 6;
const ANSWER_WITHIN_MS = 20_000;
const WRITE_WITHIN_MS = 600_000;
const SAVE_WITHIN_MS = 60_000;

/** The server has answered, and said no. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * Why a call has failed, as a sentence.
 * @param {unknown} error
 */
export function causeOf(error) {
  const cause = (error instanceof Refusal && error.message.trim()) || "the server does not answer";
  return `${cause[0].toUpperCase()}${cause.slice(1)}${/[.?!]$/.test(cause) ? "" : "."}`;
}

/**
 * A browser may refuse all storage. The login then lasts as long as the page.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

let pass = withStorage((storage) => storage.getItem(PASS));
/** @type {(refusal: Refusal) => void} */
let loginHasEnded = () => {};

/** @param {Values} values */
export function query(values) {
  const given = Object.entries(values).filter(([, value]) => value || value === 0);
  return new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
}

/**
 * @param {string} name
 * @param {Values} values
 * @param {string | null} bearer
 * @param {RequestInit & { headers?: Record<string, string> }} request
 */
async function callAs(name, values, bearer, request = {}) {
  const response = await fetch(`api/${name}?${query(values)}`, {
    signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
    ...request,
    headers: { ...request.headers, ...(bearer && { authorization: `Bearer ${bearer}` }) },
  });
  if (response.ok) return response;
  // A proxy answers with a page of its own when the server is away.
  const isPage = response.headers.get("content-type")?.startsWith("text/html");
  throw new Refusal(response.status, isPage ? "" : await response.text());
}

/**
 * @param {string} name what follows `api/`
 * @param {Values} values
 * @param {RequestInit & { headers?: Record<string, string> }} request
 */
export async function call(name, values = {}, request = {}) {
  const bearer = pass;
  try {
    return await callAs(name, values, bearer, request);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401 && bearer && bearer === pass) loginHasEnded(error);
    throw error;
  }
}

/**
 * @param {string} name
 * @param {Values} [values]
 */
export async function fetchJson(name, values) {
  return (await call(name, values)).json();
}

/**
 * A write. Files and forms go as they are, and anything else as JSON.
 * @param {string} name
 * @param {unknown} body
 * @param {Values} values
 * @param {Record<string, string>} headers
 */
export async function send(name, body, values = {}, headers = {}) {
  const content =
    body instanceof Blob || body instanceof FormData
      ? { body, headers }
      : { body: JSON.stringify(body), headers: { "content-type": "application/json", ...headers } };
  const signal = AbortSignal.timeout(WRITE_WITHIN_MS);
  const response = await call(name, values, { method: "POST", signal, ...content });
  return response.status === 204 ? null : response.json();
}

/**
 * A plain link would not carry the login.
 * @param {string} name
 * @param {Values} values
 * @param {string} fileName
 */
export async function download(name, values, fileName) {
  const response = await call(name, values, { signal: AbortSignal.timeout(WRITE_WITHIN_MS) });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), SAVE_WITHIN_MS);
}

/**
 * Logs in with the code of a link. A spent link leaves a browser with the login that it has, and
 * `isAnothers` then says that the login did not come from this link.
 * @param {string} code
 * @returns {Promise<{ session: Session, isAnothers: boolean }>}
 */
export async function openLink(code) {
  const end = code.slice(-LINK_LETTERS);
  try {
    const session = await (await callAs("login", {}, encodeURIComponent(code))).json();
    pass = session.pass;
    withStorage((storage) => {
      storage.setItem(PASS, session.pass);
      storage.setItem(LINK, end);
    });
    return { session, isAnothers: false };
  } catch (refusal) {
    if (!(refusal instanceof Refusal && refusal.status === 401 && pass)) throw refusal;
    const session = await sessionOf(pass).catch(() => Promise.reject(refusal));
    return { session, isAnothers: withStorage((storage) => storage.getItem(LINK)) !== end };
  }
}

/** Goes on with the login that the browser has. */
export async function openSession() {
  try {
    return await sessionOf(pass);
  } catch (refusal) {
    if (!(refusal instanceof Refusal && refusal.status === 401 && pass)) throw refusal;
    // The pass may be from another server that had this port, and this one may need none.
    withStorage((storage) => storage.getItem(PASS) === pass && storage.removeItem(PASS));
    pass = null;
    return sessionOf(null).catch(() => Promise.reject(refusal));
  }
}

/**
 * @param {string | null} bearer
 * @returns {Promise<Session>}
 */
async function sessionOf(bearer) {
  return (await callAs("session", {}, bearer)).json();
}

export function isLoggedIn() {
  return Boolean(pass);
}

/** The browser forgets the pass at once, also if the server then cannot be told to void it. */
export async function logOut() {
  const ended = pass;
  pass = null;
  withStorage((storage) => storage.removeItem(PASS));
  await callAs("logout", {}, ended, { method: "POST" });
}

/**
 * @param {() => void} loggedOut another tab has logged out; this one may be paused, or have its own pass
 * @param {(refusal: Refusal) => void} refused the server no longer takes the pass
 */
export function followLogin(loggedOut, refused) {
  loginHasEnded = refused;
  addEventListener("storage", ({ key, newValue }) => {
    if (pass && (key === PASS || key === null) && newValue === null) loggedOut();
  });
}
