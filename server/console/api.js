// Calls to the server. The login travels in a header and not in a cookie, so no other site can
// make a browser use it.

const PASS = `dezent pass ${location.pathname}`;
const ANSWER_WITHIN_MS = 20_000;

/** The server has answered, and said no. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// A browser may refuse all storage. The login then lasts as long as the page.
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

let pass = withStorage((storage) => storage.getItem(PASS));

export function query(values) {
  const given = Object.entries(values).filter(([, value]) => value || value === 0);
  return new URLSearchParams(given).toString();
}

export async function call(name, values = {}, bearer = pass, method = "GET") {
  const response = await fetch(`api/${name}?${query(values)}`, {
    method,
    headers: bearer ? { authorization: `Bearer ${bearer}` } : {},
    signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
  });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

export async function fetchJson(...request) {
  return (await call(...request)).json();
}

/** With the code of a link, it logs in. Otherwise it goes on with the login that it has. */
export async function openSession(code) {
  if (code) {
    const session = await fetchJson("login", {}, encodeURIComponent(code));
    pass = session.pass;
    withStorage((storage) => storage.setItem(PASS, pass));
    return session;
  }
  try {
    return await fetchJson("session");
  } catch (refusal) {
    if (refusal.status !== 401 || !pass) throw refusal;
    // The pass may be from another server that had this port, and this one may need none.
    withStorage((storage) => storage.getItem(PASS) === pass && storage.removeItem(PASS));
    pass = null;
    return fetchJson("session").catch(() => Promise.reject(refusal));
  }
}

export function isLoggedIn() {
  return Boolean(pass);
}

/** The browser forgets the pass at once, also if the server then cannot be told to void it. */
export async function logOut() {
  const ended = pass;
  pass = null;
  withStorage((storage) => storage.removeItem(PASS));
  await call("logout", {}, ended, "POST");
}

/** Calls `leave` when another tab has logged out. This one may be paused, or have its own pass. */
export function followLogOut(leave) {
  addEventListener("storage", ({ key, newValue }) => {
    if (pass && (key === PASS || key === null) && newValue === null) leave();
  });
}
