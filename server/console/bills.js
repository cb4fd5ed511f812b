// A member's statement, month by month, and its invoices. Words and sums are the server's.

/** @import { Child, Page, Place, Shell } from "./types.js" */
/** @import { Bill, Line, Paper } from "./books.js" */

import { download, fetchJson } from "./api.js";
import { h } from "./dom.js";
import { Action } from "./forms.js";
import { card, empty, table } from "./parts.js";
import { ASK_EVERY_MS, ASK_WHILE_WAITING_MS, BEING_WORKED_IN, NOT_IN_THE_BOOKS } from "./past.js";
import { money } from "./past-figures.js";
import { go, linkTo } from "./router.js";
import { isSpan, MONTH, spanName, stepper } from "./spans.js";

const WITHOUT_QUARTER_HOURS = ["adjustment", "fee", "rounding"];

class BillsView {
  /** @type {Bill | null | undefined} Only ever the answer for the present place. */
  bill;
  /** @type {Pick<Bill, "days" | "invoices"> | null} What holds for every month. */
  lasting = null;
  everyMs = ASK_WHILE_WAITING_MS;

  /**
   * @param {Place} place
   * @param {Shell} shell
   */
  constructor(place, shell) {
    this.place = place;
    this.shell = shell;
    this.savingStatement = new Action(shell);
    this.savingInvoice = new Action(shell);
  }

  /** @param {Place} place */
  goTo(place) {
    Object.assign(this, {
      place,
      bill: undefined,
      everyMs: ASK_WHILE_WAITING_MS,
      savingStatement: new Action(this.shell),
    });
  }

  async ask() {
    /** @type {Bill | null} */
    const bill = await fetchJson("statement", { ...this.shell.subject, at: this.place.at });
    const everyMs = bill?.statement?.lines.length ? ASK_EVERY_MS : ASK_WHILE_WAITING_MS;
    return () => void Object.assign(this, { bill, lasting: bill, everyMs });
  }

  draw() {
    const { bill, lasting, place, shell } = this;
    const [at, { member }] = [bill?.month ?? place.at, shell.subject];
    const canStep = lasting && at?.length === MONTH && isSpan(at);
    return h(
      "div.past",
      null,
      h("h1", null, member ? `Bills of ${member}` : "Your bills"),
      canStep &&
        h(
          "div.spans",
          null,
          stepper(at, lasting.days, (to) => go({ ...place, at: to })),
        ),
      bill ? this.statementCard(bill) : empty(bill === null ? NOT_IN_THE_BOOKS : "Loading…"),
      lasting && this.invoicesCard(lasting.invoices),
    );
  }

  /** @param {Bill} bill */
  statementCard({ month, statement, document }) {
    const title = `Statement for ${spanName(month)}`;
    if (!statement || !document) return card("statement", title, null, empty(BEING_WORKED_IN));
    /** @type {(format: string, text: string) => Child} */
    const save = (format, text) =>
      this.savingStatement.button(text, () =>
        download("statement", { ...this.shell.subject, at: month, format }, `statement-${month}.${format}`),
      );
    return card(
      "statement",
      title,
      statement.closed ? "closed" : "may still change",
      paper(document, (nth, label) => this.lineLink(month, statement.lines[nth], label)),
      h("p.actions", null, save("html", "Save to print"), save("csv", "Save as CSV")),
      this.savingStatement.outcome(),
    );
  }

  /**
   * A correction leads to the month that it is for.
   * @param {string} month
   * @param {Line} line
   * @param {string} label
   */
  lineLink(month, { item, month: corrected, price_ct }, label) {
    if (WITHOUT_QUARTER_HOURS.includes(item)) return label;
    const down = corrected ? { at: corrected } : { at: month, line: label, rate: item.endsWith("_fee") && price_ct };
    return h("a", { href: linkTo({ ...this.shell.subject, page: "history", ...down }) }, label);
  }

  /** @param {Bill["invoices"]} invoices */
  invoicesCard(invoices) {
    if (invoices.length === 0) return card("invoices", "Invoices", null, empty("No invoice has been issued yet."));
    const item = (/** @type {Bill["invoices"][number]} */ { number, title, month, total_ct }) => {
      /** @type {(format: string, text: string) => Child} */
      const save = (format, text) =>
        this.savingInvoice.button(
          text,
          () => download("invoice", { ...this.shell.subject, number, format }, `${number}.${format}`),
          { "aria-label": `${text}: ${number}` },
        );
      const statement = h("a", { href: linkTo({ ...this.place, at: month }) }, spanName(month));
      const amount = `${money(Math.abs(total_ct))} ${this.shell.session.currency}${total_ct < 0 ? " in your favour" : ""}`;
      return h(
        "li",
        { key: number },
        h("div", null, h("b", null, statement, `: ${amount}`), h("p.soft", null, `${title} ${number}`)),
        h("p.actions", null, save("html", "Save to print"), save("xml", "Save as e-invoice")),
      );
    };
    return card("invoices", "Invoices", null, h("ul.invoices", null, invoices.map(item)), this.savingInvoice.outcome());
  }
}

/**
 * @param {Paper} paper
 * @param {(nth: number, label: string) => Child} lineCell
 */
function paper({ facts, tables: [{ header, rows, totals }], notes }, lineCell) {
  const columns = header.map((name, column) => (column > 0 ? ` ${name}` : name));
  const blanks = header.slice(2).map(() => "");
  const lines = rows.map(([label, ...cells], nth) => [lineCell(nth, label), ...cells]);
  const sums = totals.map(([label, amount]) => [h("b", null, label), ...blanks, h("b", null, amount)]);
  return h(
    "div",
    null,
    h("p.caption", null, facts.map(([name, fact]) => `${name}: ${fact}`).join(" · ")),
    table(columns, [...lines, ...sums]),
    notes.map((note) => h("p.caption", null, note)),
  );
}

/** @type {Page} */
export const billsPage = {
  name: "bills",
  label: "Bills",
  audience: "member",
  open: (place, shell) => new BillsView(place, shell),
};
