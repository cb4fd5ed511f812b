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

export async function call(name, values = {}, bearer = pass) {
  const response = await fetch(`api/${name}?${query(values)}`, {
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
    logOut();
    return fetchJson("session").catch(() => Promise.reject(refusal));
  }
}

export function isLoggedIn() {
  return Boolean(pass);
}

export function logOut() {
  pass = null;
  withStorage((storage) => storage.removeItem(PASS));
}
