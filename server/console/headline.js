// The operator's figures for one period. Demand is what was met locally plus what the reserve gave.

/** @import { Market } from "./market.js" */

import { h } from "./dom.js";
import { count, moneyParts, NONE, percent, power, powerParts, sum } from "./format.js";
import { SIDES, total } from "./levels.js";
import { figure } from "./parts.js";

/**
 * @param {Market} market
 * @param {string} currency
 */
export function headline({ flows, groups }, currency) {
  const [demand, supply] = SIDES.map((side) => total(flows[side]));
  const [bought, sold] = SIDES.map((side) => total(flows[side]) - flows[side].reserve.watts);
  // The sides differ where the other party is on another server.
  const traded =
    power(bought) === power(sold) ? `${power(bought)} traded` : `${power(bought)} bought, ${power(sold)} sold`;
  const isSeller = bought === 0 && (sold > 0 || (demand === 0 && supply > 0));
  const share = isSeller ? percent(sold / supply) : demand ? percent(bought / demand) : NONE;
  const own = groups.filter((group) => group.is_here);
  const [connected, members] = [sum(own, (it) => it.connected ?? 0), sum(own, (it) => it.members ?? 0)];
  const isLoss = flows.savings_ct_per_hour < 0;
  const [gain, unit] = moneyParts(Math.abs(flows.savings_ct_per_hour), currency);
  return h(
    "dl.figures",
    null,
    figure("Demand", powerParts(demand), `${power(flows.bought.reserve.watts)} from the reserve`, "draws"),
    figure("Supply", powerParts(supply), `${power(flows.sold.reserve.watts)} to the reserve`, "feeds"),
    figure(isSeller ? "Sold locally" : "Met locally", [share, "%"], traded, "good"),
    figure(
      `Members ${isLoss ? "lose" : "save"}`,
      [gain, `${unit}/h`],
      "against the reserve alone",
      isLoss ? "bad" : "good",
    ),
    figure(
      "Members online",
      [connected.toLocaleString("en"), `of ${members.toLocaleString("en")}`],
      `in ${count(own.length, "group")}`,
    ),
  );
}
