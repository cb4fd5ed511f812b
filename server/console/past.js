// The history of a member or of a group, from the ledger.

/** @import { Child, Page, Place, Shell, Values } from "./types.js" */
/** @import { Past, Slot } from "./books.js" */

import { fetchJson } from "./api.js";
import { h } from "./dom.js";
import { choice } from "./forms.js";
import { card, empty } from "./parts.js";
import { energyChart, priceChart } from "./past-chart.js";
import { hasEnergy, headline, isKnown, money, netCt, sourcesCard } from "./past-figures.js";
import { lineCard, slotsCard } from "./past-tables.js";
import { go, linkTo } from "./router.js";
import { DAY, isSpan, MONTH, resized, slotSpan, stepper, YEAR } from "./spans.js";

export const ASK_EVERY_MS = 15_000;
/** While the server works new readings in, or has yet to bring a new member to its ledger. */
export const ASK_WHILE_WAITING_MS = 1500;
export const NOT_IN_THE_BOOKS = "The books are being opened. This page fills in a moment.";
export const BEING_WORKED_IN = "The latest readings are being worked in. This fills in a moment.";

class PastView {
  /** @type {Past | null | undefined} Only ever the answer for the present place. */
  past;
  /** @type {string[] | undefined} They outlast a step, so that its button keeps the focus. */
  days;
  everyMs = ASK_WHILE_WAITING_MS;

  /**
   * @param {Place} place
   * @param {Shell} shell
   */
  constructor(place, shell) {
    this.place = place;
    this.shell = shell;
  }

  /** @param {Place} place */
  goTo(place) {
    Object.assign(this, { place, past: undefined, everyMs: ASK_WHILE_WAITING_MS });
  }

  /** @param {Past | null} past */
  keep(past) {
    Object.assign(this, { past, days: past?.days, everyMs: past?.is_current ? ASK_EVERY_MS : ASK_WHILE_WAITING_MS });
  }

  /** @param {Values} changes */
  link(changes) {
    return linkTo({ ...this.place, ...changes });
  }

  /** @param {Array<[length: number, name: string]>} lengths */
  chooser(lengths) {
    const [at, { days }] = [this.past?.at ?? this.place.at, this];
    if (!at || !days || !isSpan(at)) return null;
    const tab = (/** @type {[number, string]} */ [length, name]) =>
      h(
        "a",
        { href: this.link({ at: resized(at, length, days) }), "aria-current": length === at.length && "true" },
        name,
      );
    return h(
      "div.spans",
      null,
      stepper(at, days, (to) => go({ ...this.place, at: to })),
      h("div.lengths", null, lengths.map(tab)),
    );
  }

  /**
   * @param {(past: Past, slot: Slot) => string | null} spanOf what a slot leads down to
   * @param {string} unread what missing readings mean for this reader
   * @returns {Child}
   */
  content(spanOf, unread) {
    const { past, place } = this;
    if (!past) return empty(past === null ? NOT_IN_THE_BOOKS : "Loading…");
    const linkOf = (/** @type {Slot} */ slot) => {
      const at = spanOf(past, slot);
      return at && isKnown(slot.figures) ? this.link({ at }) : null;
    };
    const { total, as_billed, currency } = past;
    const notes = [
      !past.is_current && "The latest readings are being worked in, so these figures may change in a moment.",
      total.unread_minutes > 0 && unread,
      as_billed &&
        `The books have changed since this month was billed. Its energy came to ${money(netCt(as_billed))} ${currency} then, and a later bill corrects the difference.`,
    ];
    const remarks = h(
      "div.remarks",
      { role: "status" },
      notes.map((note) => note && h("p", null, note)),
    );
    if (!hasEnergy(total) && total.unread_minutes === 0)
      return [remarks, past.is_current && empty("The books have nothing for this time.")];
    const bill = h(
      "a",
      { href: linkTo({ ...this.shell.subject, page: "bills", at: past.at.slice(0, MONTH) }) },
      "Back to the bill",
    );
    return [
      remarks,
      place.line && lineCard(past, place, linkOf, past.at.length > YEAR && bill),
      hasEnergy(total) && headline(past),
      card("energy", "Used and fed in", "fed in is below the line", energyChart(past, linkOf)),
      hasEnergy(total) &&
        h("div.columns.halves", null, sourcesCard(past), card("prices", "Prices", null, priceChart(past))),
      slotsCard(past, linkOf),
    ];
  }
}

class MemberPast extends PastView {
  async ask() {
    const past = await fetchJson("history", { ...this.shell.subject, at: this.place.at });
    return () => this.keep(past);
  }

  draw() {
    const { member } = this.shell.subject;
    const unread =
      "Meter readings are missing where the chart is striped. Until they come, only what an agent has ordered counts there.";
    return h(
      "div.past",
      null,
      h("h1", null, member ? `History of ${member}` : "Your history"),
      this.chooser([
        [DAY, "Day"],
        [MONTH, "Month"],
        [YEAR, "Year"],
      ]),
      // Shares from outdated matches would be amounts that were never true.
      this.past?.is_current === false ? empty(BEING_WORKED_IN) : this.content(slotSpan, unread),
    );
  }
}

class GroupPast extends PastView {
  /** @type {Array<{ name: string, has_children: boolean }>} */
  groups = [];

  async ask() {
    const { group, alone, at } = this.place;
    const { groups, history } = await fetchJson("group-history", { group, alone, at });
    return () => {
      this.groups = groups;
      this.keep(history);
    };
  }

  draw() {
    const { group = this.groups[0]?.name, alone } = this.place;
    /** @type {(key: string) => (event: Event) => void} */
    const choose = (key) => (event) =>
      this.shell.amend({ [key]: /** @type {HTMLSelectElement} */ (event.target).value });
    const names = this.groups.map(({ name }) => /** @type {[string, string]} */ ([name, name]));
    const hasChildren = this.groups.some((it) => it.name === group && it.has_children);
    const unread =
      "Some members' readings are missing where the chart is striped. Only their agents' orders count there.";
    return h(
      "div.past",
      null,
      h("h1", null, "History"),
      h(
        "div.choices",
        null,
        names.length > 1 && choice("Group", { value: group, onchange: choose("group") }, names),
        hasChildren &&
          choice("Members", { value: alone ?? "", onchange: choose("alone") }, [
            ["", "With groups below"],
            ["yes", "Only its own"],
          ]),
      ),
      this.chooser([
        [MONTH, "Month"],
        [YEAR, "Year"],
      ]),
      this.content((past, slot) => (past.at.length === YEAR ? slotSpan(past, slot) : null), unread),
      this.past &&
        h(
          "p.caption",
          null,
          "These are the books as they stand, with late readings. The last half hour may be lacking.",
        ),
    );
  }
}

/** @type {Page} */
export const historyPage = {
  name: "history",
  label: "History",
  audience: "member",
  open: (place, shell) => new MemberPast(place, shell),
};

/** @type {Page} */
export const groupHistoryPage = {
  name: "group-history",
  label: "History",
  audience: "operator",
  open: (place, shell) => new GroupPast(place, shell),
};
