// @ts-nocheck
// The chosen group's contracts and members. Each name leads to that member's own view.

import { h } from "./dom.js";
import { clock, count, NONE, percent, power, price } from "./format.js";
import { card, empty, linkTo, netPower, table } from "./parts.js";

const ROUND_NAMES = { 10: "call", 11: "tie" };

/** `follow` is told in words which contract a name was chosen from. */
export function contractsCard({ chosen, time }, follow) {
  const party = ({ group, account, name, is_bridge }, verb, contract) => {
    const terms = `${power(contract.watts)} at ${price(contract.price, 2)} ct/kWh`;
    const onclick = () => follow(`At ${clock(time.start_ms, true)}, ${name} ${verb} ${terms} in ${chosen.name}.`);
    if (name) return h("a", { href: linkTo({ group, member: name, period: time.period }), onclick }, name);
    return h("span.soft", null, is_bridge ? `bridge of ${group}` : `${group} #${account}`);
  };
  const row = (contract) => [
    `${ROUND_NAMES[contract.round] ?? contract.round}${contract.is_in_cluster ? "c" : ""}`,
    party(contract.seller, "sold", contract),
    party(contract.buyer, "bought", contract),
    power(contract.watts),
    price(contract.price, 2),
  ];
  const { contracts, contracts_made: made } = chosen;
  return card(
    "contracts",
    `Contracts in ${chosen.name}`,
    made > contracts.length ? `the first ${contracts.length} of ${made.toLocaleString("en")}` : made,
    made > 0
      ? table(["Round", "Seller", "Buyer", " Power", " ct/kWh"], contracts.map(row))
      : empty("None were made here in this period."),
    contracts.some((contract) => contract.is_in_cluster) &&
      h("p.caption.roomy", null, "A round with a c marks a contract between two members of one cluster."),
  );
}

export function membersCard({ chosen }, search) {
  const row = ({ name, is_active, is_connected, period }) => [
    h("a", { href: linkTo({ group: chosen.name, member: name }) }, name),
    is_connected || period?.watts
      ? netPower(period?.watts ?? 0)
      : h("span", { class: is_active ? "warn" : "soft" }, is_active ? "offline" : "no member now"),
    price(period?.price),
    typeof period?.local_share === "number" ? `${percent(period.local_share)} %` : NONE,
  ];
  const { members, members_found: found } = chosen;
  const field = h("input", {
    key: chosen.name,
    type: "search",
    placeholder: "Find",
    "aria-label": "Find a member",
    oninput: (event) => search(event.target.value),
  });
  return card(
    "members",
    count(found, "member"),
    field,
    found > 0 ? table(["Name", " Power", " ct/kWh", " Local"], members.map(row)) : empty("There are none."),
    found > members.length && h("p.caption", null, `These are the first ${members.length}.`),
  );
}
