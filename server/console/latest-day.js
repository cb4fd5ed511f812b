// What the books know of a member's last days, for its live view. The live chart begins anew with each visit.

/** @import { Shell } from "./types.js" */
/** @import { Past } from "./books.js" */

import { causeOf, fetchJson } from "./api.js";
import { h } from "./dom.js";
import { problem } from "./forms.js";
import { card, empty } from "./parts.js";
import { ASK_EVERY_MS, ASK_WHILE_WAITING_MS, BEING_WORKED_IN, NOT_IN_THE_BOOKS } from "./past.js";
import { energyChart } from "./past-chart.js";
import { cents, hasEnergy, headline } from "./past-figures.js";
import { linkTo } from "./router.js";
import { spanName } from "./spans.js";

export class LatestDay {
  /** @type {{ month: Past, day: Past } | null} */
  known = null;
  /** @type {string | null} */
  fault = null;
  dueAt = 0;

  /** @param {Shell} shell */
  constructor(shell) {
    this.shell = shell;
  }

  /** The live view does not wait for it. */
  async refreshIfDue() {
    if (performance.now() < this.dueAt) return;
    this.dueAt = Number.POSITIVE_INFINITY;
    try {
      Object.assign(this, { known: await this.ask(), fault: null });
    } catch (error) {
      this.fault = causeOf(error);
    }
    const day = this.known?.day;
    const isWhole =
      !this.fault &&
      this.known?.month.is_current &&
      day?.is_current &&
      (hasEnergy(day.total) || day.days[0] < day.days[1]);
    this.dueAt = performance.now() + (isWhole ? ASK_EVERY_MS : 2 * ASK_WHILE_WAITING_MS);
    this.shell.draw();
  }

  /** The latest day that has any energy. Without an agent, that is the last one with readings. */
  async ask() {
    const { subject } = this.shell;
    /** @type {Past | null} */
    const month = await fetchJson("history", subject);
    if (!month) return null;
    const at = month.slots.findLast((slot) => hasEnergy(slot.figures))?.day ?? month.days[1];
    return { month, day: await fetchJson("history", { ...subject, at }) };
  }

  /** The label and the amount come from one answer, so they are always of the same month. */
  savings() {
    const month = this.known?.month;
    return month?.is_current
      ? { label: `Saved in ${spanName(month.at)}`, ct: cents(month.total.savings) }
      : { label: "Saved", ct: null };
  }

  headline() {
    const month = this.known?.month;
    return month?.is_current && hasEnergy(month.total) && [h("h2", null, spanName(month.at)), headline(month)];
  }

  draw() {
    const [day, fault] = [this.known?.day, problem(this.fault && `This is not up to date. ${this.fault}`)];
    if (!day?.is_current)
      return card("latest-day", "Your latest day", null, fault ?? empty(day ? BEING_WORKED_IN : NOT_IN_THE_BOOKS));
    const more = h("a", { href: linkTo({ ...this.shell.subject, page: "history", at: day.at }) }, "More history");
    return card(
      "latest-day",
      spanName(day.at),
      more,
      fault,
      energyChart(day, () => null, 190),
    );
  }
}
