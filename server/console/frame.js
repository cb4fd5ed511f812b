// What surrounds every page: the header, the navigation, and notices in a page's stead.

/** @import { Refusal } from "./api.js" */
/** @import { Child, Page, Shell, Timing } from "./types.js" */

import { h } from "./dom.js";
import { clock } from "./format.js";
import { linkTo } from "./router.js";

/**
 * @param {object} shown
 * @param {string | null} [shown.title]
 * @param {Timing | null} [shown.time]
 * @param {"live" | "paused" | "stale" | "waiting"} [shown.pulse]
 * @param {Child} shown.buttons
 */
export function header({ title, time, pulse, buttons }) {
  return h(
    "header",
    null,
    h(
      "a.brand",
      { href: "#", "aria-label": "dezent" },
      h("img", { src: "icon.svg", alt: "" }),
      h("span", null, "dezent"),
    ),
    h("span.title", null, title),
    time && h("time", null, clock(time.start_ms, time.length_ms % 1000 > 0)),
    pulse && h("span.pulse", { id: "pulse", class: pulse }, pulse),
    buttons,
  );
}

/**
 * @param {Page[]} pages
 * @param {Page["audience"]} audience
 * @param {Shell["subject"]} subject
 * @param {Page | null} current
 */
export function navigation(pages, audience, subject, current) {
  const listed = pages.filter((page) => page.audience === audience && page.under === undefined);
  const here = current?.audience === audience ? (current.under ?? current.name) : undefined;
  const mark = subject.member && audience === "operator" ? undefined : here;
  /** @param {Page} page */
  const entry = ({ name, label }) =>
    h("a", { href: linkTo({ page: name, ...subject }), "aria-current": name === mark && "page" }, label);
  const label = audience === "member" ? "Member's pages" : "Operator's pages";
  return (
    listed.length > 1 &&
    h("nav", { "aria-label": label }, subject.member && h("b", null, subject.member), listed.map(entry))
  );
}

/** @param {Refusal} refusal */
export function notice({ status, message }) {
  /** @type {(who: string, text: string) => Child} */
  const command = (who, text) => h("p", null, who, h("code", null, text));
  const help = [
    command("A member gets a link from the operator, or from its agent: ", "dezent agent console"),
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
