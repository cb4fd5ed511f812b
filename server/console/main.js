// The page's life: logging in, opening the view that the address names, asking for its data, and
// saying when that is stale.

/** @import { Page, Session, Shell, Values, View } from "./types.js" */

import { causeOf, followLogin, isLoggedIn, logOut, openLink, openSession, Refusal } from "./api.js";
import { closeDialog } from "./dialog.js";
import { h, render } from "./dom.js";
import { duration } from "./format.js";
import { header, navigation, notice } from "./frame.js";
import { PAGES } from "./pages.js";
import { currentPlace, pageAt, rememberScrolling, rewrite, scrolledBefore, subjectOf } from "./router.js";

/** A period is announced within its own length, and the next one follows a length later. */
const STALE_AFTER_PERIODS = 3;
const STALE_SLACK_MS = 2500;
const SPENT_LINK = "That link has been used or has expired. This browser is still logged in as before.";

const state = {
  /** @type {string | null} The code of a link that has not been exchanged yet. */
  code: null,
  /** @type {Session | null} */
  session: null,
  /** @type {{ page: Page, subject: Shell["subject"], view: View } | null} */
  open: null,
  /** @type {Refusal | null} Why there is nothing to show until the person acts. */
  refusal: null,
  /** @type {string | null} Why the last call failed. */
  fault: null,
  /** @type {string | null} */
  remark: null,
  /** @type {number | undefined} Where to scroll once the view has its data. */
  scrollTo: undefined,
  answeredAt: 0,
  isAsking: false,
};
let round = 0;
let timer = 0;

function navigate() {
  const { login } = currentPlace();
  if (login) {
    // The secret leaves the address bar, so that it is not bookmarked or shared by mistake.
    rewrite({ login: null });
    Object.assign(state, { code: login, session: null, open: null });
  }
  closeDialog();
  Object.assign(state, { remark: null, scrollTo: scrolledBefore() });
  follow();
}

/** Brings the view in line with the address. */
function follow() {
  const { session, open } = state;
  const place = currentPlace();
  const isSame =
    session &&
    open &&
    pageAt(PAGES, place, session) === open.page &&
    JSON.stringify(subjectOf(open.page, place, session)) === JSON.stringify(open.subject);
  if (isSame && open.view.goTo) {
    open.view.goTo(place);
  } else {
    state.open = null;
    if (!isSame) state.scrollTo ??= 0;
    if (open && !isSame) document.querySelector("main")?.focus({ preventScroll: true });
  }
  Object.assign(state, { refusal: null, fault: null });
  refresh();
  draw();
}

/** @param {Values} changes */
function amend(changes) {
  rewrite(changes);
  follow();
}

function isPaused() {
  return Boolean(state.open?.view.time && currentPlace().paused);
}

function stopAsking() {
  clearTimeout(timer);
  state.isAsking = false;
  return ++round;
}

async function refresh() {
  const [own, began] = [stopAsking(), performance.now()];
  state.isAsking = true;
  try {
    if (!state.session) await logIn(own);
    if (own !== round || !state.session) return;
    state.open ??= openView(state.session);
    const apply = await state.open.view.ask();
    if (own !== round) return;
    apply();
    Object.assign(state, { fault: null, answeredAt: performance.now() });
  } catch (error) {
    if (own !== round) return;
    if (error instanceof Refusal && [400, 401, 403, 404].includes(error.status)) refuse(error);
    else state.fault = causeOf(error);
  }
  state.isAsking = false;
  // A hidden or paused page asks for nothing, and the server then stops keeping periods.
  const everyMs = state.session ? state.open?.view.everyMs : STALE_SLACK_MS;
  if (everyMs && !state.refusal && !isPaused() && !document.hidden) {
    timer = setTimeout(refresh, Math.max(100, began + everyMs - performance.now()));
  }
  draw();
  if (state.scrollTo !== undefined) scrollTo(0, state.scrollTo);
  state.scrollTo = undefined;
}

/** @param {number} own */
async function logIn(own) {
  const { session, isAnothers } = state.code ? await openLink(state.code) : { session: await openSession() };
  if (own === round) Object.assign(state, { session, code: null, remark: isAnothers ? SPENT_LINK : null });
}

/** @param {Session} session */
function openView(session) {
  const place = currentPlace();
  const page = pageAt(PAGES, place, session);
  if (!page) throw new Refusal(404, "There is no such page for this login.");
  const subject = subjectOf(page, place, session);
  document.title = [page.label, subject.member, "dezent"].filter(Boolean).join(" · ");
  return { page, subject, view: page.open(place, { session, subject, draw, refresh, amend }) };
}

/** @param {Refusal} refusal */
function refuse(refusal) {
  stopAsking();
  closeDialog();
  Object.assign(state, { refusal, open: null, code: null, fault: null, remark: null });
  if (refusal.status === 401) state.session = null;
  document.title = "dezent";
  draw();
}

async function leave() {
  const voided = logOut();
  refuse(new Refusal(401, ""));
  try {
    await voided;
    location.replace(location.pathname);
  } catch {
    refuse(new Refusal(401, "This browser has forgotten your login, but the server could not be told to end it."));
  }
}

/** Judged on the server's clock and on elapsed time, because this device's clock may be wrong. */
function staleness() {
  const time = state.open?.view.time?.();
  if (isPaused() || !time) return state.fault && `This page could not be loaded. ${state.fault}`;
  const silence = performance.now() - state.answeredAt;
  const age = time.since_gate_ms + silence;
  const isSilent = silence > STALE_SLACK_MS;
  if (!isSilent && age < STALE_AFTER_PERIODS * time.length_ms + STALE_SLACK_MS) return null;
  const cause = state.fault ?? (isSilent ? causeOf(null) : "Nothing is being cleared.");
  return `These figures are stale. ${cause} They are from ${duration(age)} ago.`;
}

function draw() {
  const { session, open, refusal, fault, remark, isAsking } = state;
  const [stale, paused, time] = [staleness(), isPaused(), open?.view.time?.()];
  const pulse = open?.view.time && (stale ? "stale" : paused ? "paused" : time ? "live" : "waiting");
  const toggle = () => {
    // The last period that was asked for is as old as the pause, which is no fault of the server's.
    if (paused && time) Object.assign(time, { since_gate_ms: 0 });
    state.answeredAt = performance.now();
    amend({ paused: !paused && time?.start_ms });
  };
  const buttons = [
    (time || paused) && h("button", { onclick: toggle }, paused ? "Resume" : "Pause"),
    isLoggedIn() && h("button", { onclick: leave }, "Log out"),
  ];
  const page = open?.page ?? null;
  const isMembers = session && (!session.is_operator || page?.audience === "member");
  const content = refusal ? notice(refusal) : open?.view.draw();
  const key = JSON.stringify([page?.name, page?.audience, open?.subject]);
  render(/** @type {Element} */ (document.getElementById("page")), [
    header({ title: session?.title, time, pulse, buttons }),
    session?.is_operator && navigation(PAGES, "operator", {}, page),
    isMembers && navigation(PAGES, "member", open?.subject ?? {}, page),
    h(
      "p.banner",
      { id: "stale", role: "status" },
      stale,
      stale && fault && (paused || !open?.view.everyMs) && h("button", { onclick: refresh }, "Try again"),
    ),
    h("p.remark", { id: "remark", role: "status" }, remark),
    h(
      "main",
      { class: stale ? "stale" : paused && "paused", tabindex: -1, "aria-busy": isAsking && !time && "true" },
      h("div.view", { key }, content ?? (isAsking && h("p.empty", null, "Loading…"))),
    ),
  ]);
}

followLogin(leave, refuse);
rememberScrolling();
addEventListener("hashchange", navigate);
addEventListener("resize", draw);
document.addEventListener("visibilitychange", () => {
  const isDue = !state.session || state.open?.view.everyMs;
  if (!document.hidden && isDue && !isPaused() && !state.refusal) refresh();
});
// A call that hangs draws nothing, and the page must still say that it has gone stale.
setInterval(() => !document.hidden && staleness() && draw(), 1000);
navigate();
