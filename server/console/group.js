// The chosen group's contracts and members. Each name leads to that member's own view.

/** @import { Contract, Market, Party } from "./market.js" */
/** @import { Child, Place, Shell } from "./types.js" */

import { MEMBER_ABSENCES } from "./absence.js";
import { h } from "./dom.js";
import { clock, count, NONE, percent, power, price } from "./format.js";
import { pager, searchField } from "./forms.js";
import { oneStop } from "./keyboard.js";
import { card, empty, linkTo, netPower, table } from "./parts.js";

/** @type {Record<number, string>} */
const ROUND_NAMES = { 10: "call", 11: "tie" };

/**
 * @param {Market} market
 * @param {Shell} shell
 * @param {boolean} isBehind whether the rest of the page shows a later period
 */
export function contractsCard({ chosen, time }, shell, isBehind) {
  const { listed, from, total } = chosen.contracts;
  /** @type {(party: Party, nth: number) => Child} */
  const party = ({ group, account, name, is_bridge }, nth) => {
    const place = { group, member: name, at: time?.start_ms, market: chosen.name, contract: from + nth };
    if (name) return h("a", { href: linkTo(place) }, name);
    return h("span.soft", null, is_bridge ? `bridge of ${group}` : `${group} #${account}`);
  };
  /** @type {(contract: Contract, nth: number) => Child[]} */
  const row = (contract, nth) => [
    `${ROUND_NAMES[contract.round] ?? contract.round}${contract.is_in_cluster ? "c" : ""}`,
    party(contract.seller, nth),
    party(contract.buyer, nth),
    power(contract.watts),
    price(contract.price, 2),
  ];
  const list = oneStop(table(["Round", "Seller", "Buyer", " Power", " ct/kWh"], listed.map(row)));
  list.attributes.id = "contract-list";
  return card(
    "contracts",
    `Contracts in ${chosen.name}`,
    isBehind && time ? `held at ${clock(time.start_ms, true)}` : total.toLocaleString("en"),
    total > 0 ? list : empty("None were made here in this period."),
    pager("contracts", chosen.contracts, (first) => shell.amend({ contracts_from: first || null })),
    listed.some((contract) => contract.is_in_cluster) &&
      h("p.caption.roomy", null, "A round with a c marks a contract between two members of one cluster."),
  );
}

/**
 * @param {Market} market
 * @param {Shell} shell
 * @param {Place} place
 */
export function membersCard({ chosen, members }, shell, { find }) {
  /** @param {Market["members"]["listed"][number]} member */
  const row = ({ name, group, absence, period }) => [
    [
      h("a", { href: linkTo({ group, member: name }) }, name),
      group !== chosen.name && h("span.soft", null, ` in ${group}`),
    ],
    absence && !period?.watts
      ? h("span", { class: MEMBER_ABSENCES[absence].tone }, MEMBER_ABSENCES[absence].word)
      : netPower(period?.watts ?? 0),
    price(period?.price),
    typeof period?.local_share === "number" ? `${percent(period.local_share)} %` : NONE,
  ];
  return card(
    "members",
    count(members.total, "member"),
    searchField("Find a member", find, (text) => shell.amend({ find: text, members_from: null })),
    members.total > 0
      ? oneStop(table(["Name", " Power", " ct/kWh", " Local"], members.listed.map(row)))
      : empty(find?.trim() ? "No group of this server has a member with that in its name." : "This group has none."),
    pager("members", members, (first) => shell.amend({ members_from: first || null })),
  );
}
