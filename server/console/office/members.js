// The members of all groups.

/** @import { Page } from "../types.js" */
/** @import { Member, Setting } from "./shapes.js" */

import { fetchJson } from "../api.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { pager, searchField } from "../forms.js";
import { card, empty } from "../parts.js";
import { linkTo } from "../router.js";
import { agentOf, memberLink, records, when } from "./parts.js";

/** @type {Page} */
export const membersPage = {
  name: "members",
  label: "Members",
  audience: "operator",
  open(place, shell) {
    /** @type {[Setting, { members: Member[], from: number, size: number, total: number }] | null} */
    let answers = null;
    return {
      async ask() {
        const { find, from } = place;
        const fresh = await Promise.all([answers?.[0] ?? fetchJson("office"), fetchJson("members", { find, from })]);
        return () => {
          answers = fresh;
        };
      },
      goTo(other) {
        place = other;
      },
      draw() {
        if (!answers) return null;
        const [setting, list] = answers;
        const row = (/** @type {Member} */ it) => [
          memberLink(it.group, it.name),
          it.group,
          it.meters.join(", "),
          agentOf(it),
          when(it.since, setting),
          when(it.until, setting),
        ];
        const search = searchField("Find by name, group or meter", place.find, (find) =>
          shell.amend({ find, from: null }),
        );
        return h(
          "div.office",
          null,
          card(
            "roster",
            count(list.total, "member"),
            [search, h("a", { href: linkTo({ page: "newcomers" }) }, "Add members")],
            list.total > 0
              ? records(["Member", "Group", "Meters", "Agent", "From", "Ends"], list.members.map(row))
              : empty(place.find ? "No name, group or meter has that in it." : "There are no members yet."),
            pager("members", list, (from) => shell.amend({ from })),
          ),
        );
      },
    };
  },
};
