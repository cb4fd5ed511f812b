// The record of who changed what and when.

/** @import { Child, Page } from "../types.js" */
/** @import { Change, Setting, What } from "./shapes.js" */

import { fetchJson } from "../api.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { card, empty } from "../parts.js";
import { money } from "../past-figures.js";
import { linkTo } from "../router.js";
import { spanName } from "../spans.js";
import { DETAILS } from "./membership.js";
import { memberLink, when } from "./parts.js";

const PLAIN = {
  added: "Added",
  token_given: "Made a token for",
  gateway_extended: "Let a gateway trade for",
  link_given: "Made a login link for",
  revoked: "Revoked the access of",
  erased: "Erased",
};

/** @type {Page} */
export const changesPage = {
  name: "changes",
  label: "Changes",
  audience: "operator",
  open({ before }, shell) {
    /** @type {[Setting, { changes: Array<Change | null>, earlier: number | null }] | null} */
    let answers = null;
    return {
      async ask() {
        const fresh = await Promise.all([fetchJson("office"), fetchJson("changes", { before })]);
        return () => {
          answers = fresh;
        };
      },
      draw() {
        if (!answers) return null;
        const [setting, { changes, earlier }] = answers;
        const line = (/** @type {Change | null} */ it) =>
          it
            ? h(
                "li",
                null,
                h("p", null, deed(it.what, setting, shell.session.currency), " ", whom(it)),
                h("p.caption", null, `${when(it.at, setting)} · ${author(it, setting)}`),
              )
            : h("li.warn", null, "This line of the record is damaged.");
        const steps = [
          before && h("a", { href: linkTo({ page: "changes" }) }, "Latest changes"),
          earlier && h("a", { href: linkTo({ page: "changes", before: earlier }) }, "Earlier changes"),
        ];
        const list =
          changes.length > 0 ? h("ul.record", null, changes.map(line)) : empty("Nothing has been changed yet.");
        return h("div.office", null, card("record", "Who changed what", null, list, h("p.actions", null, steps)));
      },
    };
  },
};

/** @type {(what: What, setting: Setting, currency: string) => string} */
function deed(what, setting, currency) {
  switch (what.kind) {
    case "details_set": {
      const labels = DETAILS.filter(([key]) => what.keys.includes(key)).map(([, label]) => label);
      return `Changed the data for invoices (${labels.join(", ")}) of`;
    }
    case "limit_set":
      return `Set a limit of ${what.limit_w / 1000} kW for`;
    case "bus_set":
      return "Set the bus of";
    case "meters_set":
      return what.since ? `Set the meters from ${when(what.since, setting)} for` : "Set the meters of";
    case "ended":
      return `Set ${when(what.until, setting)} as the end of the membership of`;
    case "adjusted":
      return `${what.amount_ct < 0 ? "Credited" : "Charged"} ${money(Math.abs(what.amount_ct))} ${currency}, as entry ${what.entry}, to`;
    case "readings_booked":
      return `Booked ${count(what.added, "new reading")} and ${what.corrected} corrected, for ${count(what.meters, "meter")} of`;
    case "readings_withdrawn":
      return `Withdrew ${count(what.count, "reading")} of`;
    case "month_closed":
      return `Closed ${spanName(what.month)}${what.accepts_unsettled ? ", accepting what was missing," : ""} for`;
    case "month_invoiced":
      return `Issued the invoices of ${spanName(what.month)} for`;
    default:
      return PLAIN[what.kind];
  }
}

/** @type {(change: Change) => Child} */
function whom({ group, names, members }) {
  if (members === 0) return `the group ${group}`;
  const named = names.map((name, nth) => [nth > 0 && ", ", name ? memberLink(group, name) : "an erased member"]);
  return [named, members > names.length && ` and ${members - names.length} more`, ` in ${group}`];
}

/** @type {(change: Change, setting: Setting) => string} */
function author({ by }, setting) {
  if (by.through === "api") return "a command or program with the operator's certificate";
  if (by.through === "command") return by.user ? `a command of the user ${by.user}` : "a command";
  return `${by.name ?? "the operator"} in the console, logged in since ${when(by.login, setting)}`;
}
