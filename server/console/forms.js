// Forms, and what becomes of the calls that they make.

/** @import { Attributes, Child } from "./types.js" */

import { causeOf } from "./api.js";
import { h } from "./dom.js";

let actions = 0;

/** One piece of work at a time, so that a double click does it once, and how it has ended. */
export class Action {
  isBusy = false;
  /** @type {string | null} */
  fault = null;
  /** @type {Child} */
  result = null;
  /** That of its outcome's element. */
  id = `outcome-${++actions}`;
  /** @type {(() => void) | undefined} Called when a field of its form is edited. */
  onEdit;

  /** @param {{ draw(): void }} owner the shell, or a dialog */
  constructor(owner) {
    this.owner = owner;
  }

  /** @param {() => Promise<Child | void>} work what it returns is shown as its success */
  async run(work) {
    if (this.isBusy) return;
    Object.assign(this, { isBusy: true, fault: null, result: null });
    this.owner.draw();
    try {
      this.result = (await work()) ?? null;
    } catch (error) {
      this.fault = causeOf(error);
    }
    this.isBusy = false;
    this.owner.draw();
    // The button has gone with its preview, and the outcome may be far up the page.
    if (document.activeElement === document.body && (this.result || this.fault))
      document.getElementById(this.id)?.focus();
  }

  /**
   * A busy button is not `disabled`, because it would lose the focus.
   * @param {string} text
   * @param {() => Promise<Child | void>} work
   * @param {Attributes} [attributes]
   */
  button(text, work, attributes) {
    const onclick = () => this.run(work);
    return h("button", { type: "button", onclick, "aria-disabled": this.isBusy && "true", ...attributes }, text);
  }

  /**
   * What was typed stays when the work fails.
   * @param {string} verb what its button says
   * @param {(data: FormData, form: HTMLFormElement) => Promise<Child | void>} work
   * @param {Child[]} fields
   */
  form(verb, work, ...fields) {
    const onsubmit = (/** @type {SubmitEvent} */ event) => {
      event.preventDefault();
      const form = /** @type {HTMLFormElement} */ (event.currentTarget);
      this.run(() => work(new FormData(form), form));
    };
    const submit = h("button.primary", { "aria-disabled": this.isBusy && "true" }, verb);
    return h(
      "form",
      { onsubmit, oninput: this.onEdit, key: verb },
      fields,
      h("p.actions", null, submit),
      this.outcome(),
    );
  }

  outcome() {
    const attributes = { id: this.id, role: "status", tabindex: -1 };
    return h("div.outcome", attributes, this.isBusy && this.busy(), problem(this.fault), this.result);
  }

  /** @returns {Child} */
  busy() {
    return "Working…";
  }
}

/** @param {Child} text */
export function problem(text) {
  return text ? h("p.problem", { role: "alert" }, text) : null;
}

/**
 * @param {string} label
 * @param {Attributes} attributes those of the input, such as `name`, `type`, `value` and `required`
 * @param {Child} [hint]
 */
export function field(label, attributes, hint) {
  return labelled(label, h("input", attributes), hint);
}

/**
 * @param {string} label
 * @param {Attributes} attributes
 * @param {Array<[value: string, text: string]>} options
 * @param {Child} [hint]
 */
export function choice(label, attributes, options, hint) {
  const option = (/** @type {[string, string]} */ [value, text]) => h("option", { value }, text);
  return labelled(label, h("select", attributes, options.map(option)), hint);
}

/** @type {(label: string, control: Child, hint: Child) => Child} */
function labelled(label, control, hint) {
  return h("div.field", null, h("label", null, h("span", null, label), control), hint && h("p.caption", null, hint));
}

/**
 * @param {string} label
 * @param {string | undefined} value
 * @param {(text: string) => void} search
 */
export function searchField(label, value, search) {
  const oninput = (/** @type {Event} */ { target }) => search(/** @type {HTMLInputElement} */ (target).value);
  return h("input", { type: "search", placeholder: "Find", "aria-label": label, value, oninput });
}

/**
 * Steps through a list that is longer than a page.
 * @param {string} noun such as "members"
 * @param {{ from: number, size: number, total: number }} list `from` counts from 0
 * @param {(from: number) => void} turn
 */
export function pager(noun, { from, size, total }, turn) {
  if (from === 0 && total <= size) return null;
  /** @type {(text: string, label: string, to: number, isOpen: boolean) => Child} */
  const step = (text, label, to, isOpen) =>
    h("button", { onclick: () => isOpen && turn(to), "aria-label": label, "aria-disabled": !isOpen && "true" }, text);
  const [first, last, all] = [from + 1, Math.min(from + size, total), total].map((it) => it.toLocaleString("en"));
  return h(
    "p.pager",
    null,
    step("‹", `Earlier ${noun}`, Math.max(from - size, 0), from > 0),
    h("span", null, `${first} to ${last} of ${all}`),
    step("›", `More ${noun}`, from + size, from + size < total),
  );
}
