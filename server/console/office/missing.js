// A calendar of the readings that are missing, and for whom.

/** @import { Child, Page } from "../types.js" */
/** @import { Gaps, Outlook, Setting } from "./shapes.js" */

import { fetchJson, Refusal } from "../api.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { searchField } from "../forms.js";
import { card, empty, legend } from "../parts.js";
import { linkTo } from "../router.js";
import { shifted, spanName } from "../spans.js";
import { memberLink, Paged } from "./parts.js";
import { Work } from "./work.js";

/** @type {Page} */
export const missingPage = {
  name: "missing",
  label: "Missing readings",
  audience: "operator",
  under: "readings",
  open(place, shell) {
    const [work, rows] = [new Work(shell), new Paged(shell)];
    let [month, find] = ["", ""];
    /** @type {Gaps | null} */
    let gaps = null;
    const look = async () => {
      gaps = await work.perform("readings/missing", { month });
    };
    const search = (/** @type {string} */ text) => {
      find = text;
      shell.draw();
    };
    return {
      async ask() {
        const asked = place.month ?? (await monthAtHand());
        if (!/^2\d{3}-(0[1-9]|1[0-2])$/.test(asked)) throw new Refusal(404, "There is no such month.");
        return () => {
          month = asked;
          work.run(look);
        };
      },
      draw() {
        if (!month) return null;
        const step = (/** @type {number} */ steps) => {
          const other = shifted(month, steps);
          return h(
            "a",
            { href: linkTo({ page: "missing", month: other }) },
            steps < 0 ? `‹ ${spanName(other)}` : `${spanName(other)} ›`,
          );
        };
        const wanted = find.trim().toLowerCase();
        const found =
          gaps?.members.filter((it) => [it.name, it.group, ...it.meters].join(" ").toLowerCase().includes(wanted)) ??
          [];
        return h(
          "div.office",
          null,
          card(
            "calendar",
            `Readings missing in ${spanName(month)}`,
            [step(-1), step(1)],
            work.outcome(),
            work.fault && h("p.actions", null, work.button("Try again", look)),
            gaps?.members.length === 0 && empty("No member with a meter lacks a reading of this month so far."),
            gaps?.members.length
              ? [
                  h(
                    "p.spread",
                    null,
                    `${count(found.length, "member")} without all readings`,
                    searchField("Find by name, group or meter", find, search),
                  ),
                  rows.draw("members", found, (page) => h("ul.gaps", null, page.map(line))),
                  legend(["bad", "no readings"], ["warn", "some are missing"]),
                ]
              : null,
          ),
        );
      },
    };
  },
};

/** The month to close next. If that is not over, it is the last one, for which late readings may come. */
async function monthAtHand() {
  /** @type {[Setting, { groups: Outlook[] }]} */
  const [{ month }, { groups }] = await Promise.all([fetchJson("office"), fetchJson("closing")]);
  return [shifted(month, -1), ...groups.map((it) => it.next)].sort()[0];
}

/** @type {(member: Gaps["members"][0]) => Child} */
function line({ group, name, meters, days }) {
  const stretches = [...days.matchAll(/[#+]+/g)].map(({ 0: run, index }) =>
    run.length > 1 ? `${index + 1} to ${index + run.length}` : index + 1,
  );
  const cells = [...days].map((day, nth) => h("i", { class: { "#": "bad", "+": "warn part" }[day] }, nth + 1));
  return h(
    "li",
    null,
    h("p", null, memberLink(group, name), h("span.soft", null, ` ${group} · ${meters.join(", ")}`)),
    h("div.days", { role: "img", "aria-label": `Missing on the days ${stretches.join(", ")}` }, cells),
  );
}
