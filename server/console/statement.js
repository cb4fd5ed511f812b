// @ts-nocheck
// A member's statement, month by month. Its words and sums are the server's.

import { call, fetchJson, Refusal } from "./api.js";
import { h } from "./dom.js";
import { card, empty, table } from "./parts.js";

const ASK_EVERY_MS = 15_000;
/** A new member's first lines are a few seconds away. */
const ASK_WHILE_EMPTY_MS = 3000;

export class StatementPanel {
  /** Counted from January of the year 0. None means the latest. */
  month = null;
  latest = null;
  shown = null;
  fault = null;
  dueAt = 0;

  constructor(subject, page) {
    Object.assign(this, { subject, page });
  }

  async refreshIfDue() {
    if (performance.now() < this.dueAt) return;
    this.dueAt = Number.POSITIVE_INFINITY;
    const { month } = this;
    const [shown, fault] = await fetchJson("statement", this.asked()).then(
      (answer) => [answer, null],
      (error) => [this.shown, causeOf(error)],
    );
    if (month !== this.month) return;
    Object.assign(this, { shown, fault });
    if (month === null && shown) this.latest = shown.statement;
    const isEmpty = month === null && !shown?.statement.lines.length;
    this.dueAt = performance.now() + (isEmpty ? ASK_WHILE_EMPTY_MS : ASK_EVERY_MS);
    this.page.draw();
  }

  savings() {
    if (!this.latest) return { label: "Saved", ct: null };
    return { label: `Saved in ${monthName(monthOf(this.latest), {})}`, ct: exactCt(this.latest.savings_exact) };
  }

  draw() {
    const { shown, latest, fault } = this;
    const month = this.month ?? (latest && monthOf(latest));
    const step = (by, text, label) =>
      h(
        "button",
        { onclick: () => this.turnTo(month + by), disabled: by > 0 && this.month === null, "aria-label": label },
        text,
      );
    const months = latest && [
      step(-1, "‹", "Earlier month"),
      h("span", null, monthName(month, { year: "numeric" })),
      step(1, "›", "Later month"),
    ];
    const save = (format, text) => h("button", { onclick: () => this.download(format, month) }, text);
    return card(
      "statement",
      "Statement",
      months,
      fault && h("p.warn", null, `The statement is not up to date: ${fault}`),
      shown ? paper(shown.document) : !fault && empty("Your first periods are on their way to the books."),
      shown && h("p.actions", null, save("html", "Save to print"), save("csv", "Save as CSV")),
    );
  }

  turnTo(month) {
    Object.assign(this, { month: month < monthOf(this.latest) ? month : null, dueAt: 0 });
    this.refreshIfDue();
  }

  asked() {
    const { month, subject } = this;
    return month === null ? subject : { ...subject, from: firstDay(month), to: firstDay(month + 1) };
  }

  async download(format, month) {
    try {
      const file = await (await call("statement", { ...this.asked(), format })).blob();
      const link = document.createElement("a");
      link.href = URL.createObjectURL(file);
      link.download = `statement-${firstDay(month).slice(0, 7)}.${format}`;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), ASK_EVERY_MS);
    } catch (error) {
      this.fault = causeOf(error);
      this.page.draw();
    }
  }
}

function paper({ facts, tables: [{ header, rows, totals }], notes }) {
  const columns = header.map((name, column) => (column > 0 ? ` ${name}` : name));
  const blanks = header.slice(2).map(() => "");
  const sums = totals.map(([label, amount]) => [h("b", null, label), ...blanks, h("b", null, amount)]);
  return h(
    "div",
    null,
    h("p.caption", null, facts.map(([name, fact]) => `${name}: ${fact}`).join(" · ")),
    table(columns, [...rows, ...sums]),
    notes.map((note) => h("p.caption", null, note)),
  );
}

function causeOf(error) {
  return error instanceof Refusal ? error.message : "the server does not answer.";
}

function exactCt(exact) {
  return Number(exact) / 3.6e12;
}

/** The month is the one in the group's time zone, wherever the reader is. */
function monthOf({ from, time_zone: timeZone }) {
  const part = (name) => Number(new Date(from).toLocaleString("en", { timeZone, [name]: "numeric" }));
  return 12 * part("year") + part("month") - 1;
}

function firstDay(month) {
  return `${Math.floor(month / 12)}-${String((month % 12) + 1).padStart(2, "0")}-01`;
}

function monthName(month, options) {
  return new Date(firstDay(month)).toLocaleString("en", { month: "long", timeZone: "UTC", ...options });
}
