// The page's life: logging in, asking for each period, and saying when the data is stale.

import { followLogOut, isLoggedIn, logOut, openSession, Refusal } from "./api.js";
import { h, render } from "./dom.js";
import { clock, duration } from "./format.js";
import { MemberView } from "./member.js";
import { OperatorView } from "./operator.js";

const ASK_EVERY_MS = 500;
/** A period is announced within its own length, and the next one follows a length later. */
const STALE_AFTER_PERIODS = 3;
const STALE_SLACK_MS = 2000;

const state = {
  /** The code of a link that has not been exchanged yet. */
  code: null,
  session: null,
  view: null,
  /** Why there is nothing to show until the person acts. */
  refusal: null,
  /** Why the last call failed. */
  fault: null,
  answeredAt: 0,
  isPaused: false,
};
let round = 0;
let timer;

function place() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

function navigate() {
  const { login, ...wanted } = place();
  if (login) {
    // The secret leaves the address bar, so that it is not bookmarked or shared by mistake.
    history.replaceState(null, "", location.pathname);
    Object.assign(state, { code: login, session: null, view: null });
  } else if (state.view && !state.view.goTo(wanted)) {
    state.view = null;
    scrollTo(0, 0);
  }
  Object.assign(state, { refusal: null, isPaused: false });
  refresh();
}

async function refresh() {
  clearTimeout(timer);
  const [own, began] = [++round, performance.now()];
  try {
    const apply = await ask();
    if (own !== round) return;
    apply();
    Object.assign(state, { fault: null, answeredAt: performance.now() });
  } catch (error) {
    if (own !== round) return;
    noteFailure(error);
  }
  // A hidden or paused page asks for nothing, and the server then stops keeping periods.
  if (!state.refusal && !state.isPaused && !document.hidden) {
    timer = setTimeout(refresh, Math.max(100, began + ASK_EVERY_MS - performance.now()));
  }
  draw();
}

/** Returns what to do with the answer, unless a newer call has been made by then. */
async function ask() {
  if (!state.session) {
    state.session = await openSession(state.code);
    state.code = null;
  }
  const { session } = state;
  const View = session.is_operator && !place().member ? OperatorView : MemberView;
  state.view ??= new View(session, place(), { draw, refresh: resume });
  return state.view.ask();
}

function noteFailure(error) {
  if (error instanceof Refusal && [401, 403, 404].includes(error.status)) {
    Object.assign(state, { refusal: error, view: null, code: null });
    if (error.status === 401) state.session = null;
  } else {
    state.fault = error instanceof Refusal ? error.message : "the server does not answer";
  }
}

function resume() {
  state.isPaused = false;
  refresh();
}

function pause() {
  clearTimeout(timer);
  round += 1;
  state.isPaused = true;
  draw();
}

async function leave() {
  clearTimeout(timer);
  round += 1;
  const voided = logOut();
  Object.assign(state, { session: null, view: null, refusal: new Refusal(401, "") });
  draw();
  try {
    await voided;
    location.replace(location.pathname);
  } catch {
    state.refusal.message = "This browser has forgotten your login, but the server could not be told to end it.";
    draw();
  }
}

/** Judged on the server's clock and on elapsed time, because this device's clock may be wrong. */
function staleness() {
  const time = state.view?.time();
  if (state.isPaused || !time) return state.fault && `No data: ${state.fault}.`;
  const silence = performance.now() - state.answeredAt;
  const age = time.since_gate_ms + silence;
  const isSilent = silence > STALE_SLACK_MS + ASK_EVERY_MS;
  if (!isSilent && age < STALE_AFTER_PERIODS * time.length_ms + STALE_SLACK_MS) return null;
  const cause = state.fault ?? (isSilent ? "the server does not answer" : "nothing is being cleared");
  return `These figures are stale: ${cause}. They are from ${duration(age)} ago.`;
}

function header(stale) {
  const time = state.view?.time();
  const word = stale ? "stale" : state.isPaused ? "paused" : time ? "live" : "waiting";
  const toggle = state.isPaused ? resume : pause;
  return h(
    "header",
    null,
    h("a.brand", { href: "#" }, h("img", { src: "icon.svg", alt: "" }), "dezent"),
    h("span.title", null, state.session?.title),
    time && h("time", null, clock(time.start_ms, time.length_ms % 1000 > 0)),
    state.view && h("span.pulse", { id: "pulse", class: word }, word),
    time && h("button", { onclick: toggle }, state.isPaused ? "Resume" : "Pause"),
    isLoggedIn() && h("button", { onclick: leave }, "Log out"),
  );
}

function notice({ status, message }) {
  const command = (who, text) => h("p", null, who, h("code", null, text));
  const help = [
    command("A member gets a link from its agent: ", "dezent agent console"),
    command("The operator gets one on the server: ", "dezent console"),
  ];
  return h(
    "section.card.notice",
    null,
    h("h1", null, status === 401 ? "Open your link to log in" : "There is nothing here"),
    h("p.warn", null, message),
    status === 401 ? help : h("a", { href: "#" }, "Back to the start"),
  );
}

function draw() {
  const stale = !state.refusal && staleness();
  const mood = stale ? "stale" : state.isPaused ? "paused" : undefined;
  render(document.getElementById("page"), [
    header(stale),
    h("p.banner", { id: "stale", role: "status" }, stale),
    h("main", { class: mood }, state.refusal ? notice(state.refusal) : state.view?.draw()),
  ]);
}

followLogOut(leave);
addEventListener("hashchange", navigate);
addEventListener("resize", draw);
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && !state.isPaused && !state.refusal) refresh();
});
// A call that hangs draws nothing, and the page must still say that it has gone stale.
setInterval(() => state.view && !document.hidden && staleness() && draw(), 1000);
draw();
navigate();
