// One dialog at a time. The browser keeps the focus in it, closes it on Escape, and gives the
// focus back.

/** @import { Child } from "./types.js" */

import { h, render } from "./dom.js";

export function closeDialog() {
  document.querySelector("dialog")?.close();
}

/**
 * `content` is drawn at first and at each call of `draw`.
 * @param {string} title
 * @param {(dialog: { draw(): void, close(answer?: string): void }) => Child} content
 * @returns {Promise<string>} the answer that it was closed with, which is empty for Escape
 */
export function openDialog(title, content) {
  closeDialog();
  const element = document.body.appendChild(document.createElement("dialog"));
  element.className = "card";
  element.ariaLabel = title;
  const dialog = {
    draw: () => render(element, [h("h2", null, title), content(dialog)]),
    close: (answer = "") => element.close(answer),
  };
  dialog.draw();
  element.showModal();
  return new Promise((resolve) => {
    element.onclose = () => {
      element.remove();
      resolve(element.returnValue);
    };
  });
}

/**
 * Asks before what cannot be undone. The focus starts on Cancel.
 * @param {string} question
 * @param {Child} consequence
 * @param {string} verb what the button that agrees says
 */
export async function confirmed(question, consequence, verb) {
  const answer = await openDialog(question, ({ close }) => {
    // The second half of a double click must not agree to what nobody has read.
    const agree = (/** @type {MouseEvent} */ { detail }) => detail < 2 && close("yes");
    return [
      h("div", null, consequence),
      h(
        "p.actions",
        null,
        h("button", { onclick: () => close(), autofocus: true }, "Cancel"),
        h("button.danger", { onclick: agree }, verb),
      ),
    ];
  });
  return answer === "yes";
}
