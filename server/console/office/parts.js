// Pieces that the operator's pages share.

/** @import { Child } from "../types.js" */
/** @import { Member, Setting } from "./shapes.js" */

import { h } from "../dom.js";
import { choice, pager } from "../forms.js";
import { linkTo } from "../router.js";

const ROWS_PER_PAGE = 25;

/** A list that the browser holds whole, and shows a page at a time. */
export class Paged {
  from = 0;

  /** @param {{ draw(): void }} owner */
  constructor(owner) {
    this.owner = owner;
  }

  /**
   * @template T
   * @param {string} noun
   * @param {T[]} list
   * @param {(page: T[]) => Child} show
   */
  draw(noun, list, show) {
    if (this.from >= list.length) this.from = 0;
    const turn = (/** @type {number} */ from) => {
      this.from = from;
      this.owner.draw();
    };
    const place = { from: this.from, size: ROWS_PER_PAGE, total: list.length };
    return list.length > 0 && [show(list.slice(this.from, this.from + ROWS_PER_PAGE)), pager(noun, place, turn)];
  }
}

/**
 * A table whose rows become small blocks on a narrow screen. A column that begins with a space holds numbers.
 * @param {string[]} header
 * @param {Child[][]} rows
 */
export function records(header, rows) {
  const columns = header.map((name) => ({ class: name.startsWith(" ") && "number", "data-label": name.trim() }));
  /** @type {(tag: string, row: Child[]) => Child} */
  const line = (tag, row) =>
    h(
      "tr",
      null,
      row.map((cell, nth) => h(tag, columns[nth], cell)),
    );
  return h(
    "table.records",
    null,
    h("thead", null, line("th", header)),
    h(
      "tbody",
      null,
      rows.map((row) => line("td", row)),
    ),
  );
}

/** @param {Child[]} items */
export function bullets(items) {
  return h(
    "ul.bullets",
    null,
    items.map((item) => h("li", null, item)),
  );
}

/** @param {Child} text */
export function success(text) {
  return h("p.good", null, text);
}

/** @param {Child[]} fields */
export function beside(...fields) {
  return h("div.beside", null, fields);
}

/**
 * @param {FormData} data
 * @param {string[]} names
 */
export function texts(data, ...names) {
  return Object.fromEntries(names.map((name) => [name, String(data.get(name) ?? "")]));
}

/**
 * A server with one group needs none named.
 * @param {Setting} setting
 * @param {string} [hint]
 */
export function groupChoice({ groups }, hint) {
  /** @type {Array<[string, string]>} */
  const options = groups.map((group) => [group, group]);
  return groups.length > 1 && choice("Group", { name: "group" }, [["", "Choose…"], ...options], hint);
}

/** @type {(group: string, member: string) => Child} */
export function memberLink(group, member) {
  return h("a", { href: linkTo({ page: "membership", group, member }) }, member);
}

/** @param {Member} member */
export function agentOf({ standing }) {
  return standing ? { invited: "has a token", enrolled: "has joined", locked_out: "locked out" }[standing] : "none";
}

/**
 * In the server's time zone, and without the time at midnight.
 * @param {string | null} instant
 * @param {Setting} setting
 */
export function when(instant, { zone }) {
  if (!instant) return "";
  const text = new Date(instant).toLocaleString("en-GB", { timeZone: zone, dateStyle: "medium", timeStyle: "short" });
  return text.replace(/,? 00:00$/, "");
}

/**
 * Text that is to be handed on, with a button that copies it.
 * @param {string} label
 * @param {string} text
 */
export function copyable(label, text) {
  const onclick = async (/** @type {Event} */ { currentTarget }) => {
    const button = /** @type {HTMLElement} */ (currentTarget);
    button.parentElement?.querySelector("input")?.select();
    await navigator.clipboard.writeText(text).then(
      () => button.replaceChildren("Copied"),
      () => button.replaceChildren("Press Ctrl+C"),
    );
  };
  const input = h("input", { readonly: true, "aria-label": label, value: text });
  return h("p.copyable", { key: text }, input, h("button", { type: "button", onclick }, "Copy"));
}

/** @param {string} token */
export function tokenToHandOver(token) {
  const use = [
    "It works once within a week, with ",
    h("code", null, "dezent agent --join"),
    ". Hand it over privately.",
  ];
  return [copyable("Token", token), h("p.caption", null, use)];
}
