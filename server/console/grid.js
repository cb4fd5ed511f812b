// @ts-nocheck
// How the grid is doing: what is wrong, transformers, and deals over tie lines.

import { h } from "./dom.js";
import { clock, count, percent, power, price } from "./format.js";
import { bar, card, empty, linkTo, loadingTone, netPower, table } from "./parts.js";

const TROUBLES_LISTED = 6;
const TRANSFORMERS_LISTED = 8;
/** A healthy ledger is a second or two behind. */
const LEDGER_RECORDS_PER_GROUP = 120;

export function loading({ rating, period }) {
  return rating && period ? Math.abs(period.flow) / rating : null;
}

function groupTroubles(group) {
  const { name, parent, period } = group;
  return [
    group.trouble && `${name} is ${group.trouble}.`,
    !group.is_linked && `The link from ${name} to its parent ${parent} is down.`,
    period?.is_final === false && `${parent} has not answered ${name} in time; outcomes are provisional.`,
    loading(group) > 1 && `The transformer of ${name} carries ${percent(loading(group))} % of its rating.`,
  ];
}

export function troubleList({ groups, ties, ledger }) {
  const isBehind = ledger.backlog > LEDGER_RECORDS_PER_GROUP * groups.length;
  const lacks = `The ledger lacks ${count(ledger.backlog, "record")}`;
  const all = [
    ledger.trouble ? `${lacks}: ${ledger.trouble}` : isBehind && `${lacks}.`,
    ...groups.flatMap(groupTroubles),
    ...ties.map(({ between, is_up }) => !is_up && `The tie between ${between.join(" and ")} is down.`),
  ].filter(Boolean);
  const more = all.length - TROUBLES_LISTED;
  const lines = [...all.slice(0, TROUBLES_LISTED), ...(more > 0 ? [`And ${more} more.`] : [])];
  return h(
    "ul.troubles",
    { id: "troubles" },
    lines.map((line) => h("li", null, line)),
  );
}

export function transformersCard({ groups }) {
  const rated = groups.filter((group) => loading(group) !== null);
  // By whole percent, so that near equals do not change places with every period.
  const busiest = rated.toSorted((a, b) => Math.round(100 * loading(b)) - Math.round(100 * loading(a)));
  const row = (group) => [
    h("a", { href: linkTo({ group: group.name }) }, group.name),
    bar([loadingTone(loading(group)), loading(group)]),
    `${percent(loading(group))} %`,
    netPower(group.period.flow),
    power(group.rating),
  ];
  const rows = busiest.slice(0, TRANSFORMERS_LISTED).map(row);
  return card(
    "transformers",
    "Transformers",
    rated.length > rows.length && `the busiest ${rows.length} of ${rated.length}`,
    rows.length > 0
      ? table(["Group", "Load", " ", " Flow", " Rating"], rows)
      : empty("No group has a rating. Give one with rating_kw."),
  );
}

export function dealsCard({ deals, ties }) {
  if (ties.length === 0) return null;
  const standing = ({ state, is_running, until_ms }) => {
    if (state !== "firm") return h("span.warn", null, "accepted");
    return is_running ? h("span.good", null, `until ${clock(until_ms)}`) : "next";
  };
  const row = (deal) => [deal.path.join(" → "), power(deal.watts), price(deal.price), standing(deal)];
  const running = deals.toSorted((a, b) => b.is_running - a.is_running || b.watts - a.watts);
  const up = ties.filter((tie) => tie.is_up).length;
  return card(
    "deals",
    "Winzent deals",
    `${up} of ${count(ties.length, "tie")} up`,
    deals.length > 0
      ? table(["Seller to buyer", " Power", " ct/kWh", " "], running.map(row))
      : empty("No deal is under way."),
  );
}
