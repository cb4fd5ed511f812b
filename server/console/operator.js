// @ts-nocheck
// The operator's view: this server's part of the tree, and one group of it in detail.

import { fetchJson } from "./api.js";
import { h } from "./dom.js";
import { count, moneyParts, NONE, percent, power, powerParts, sum } from "./format.js";
import { dealsCard, transformersCard, troubleList } from "./grid.js";
import { contractsCard, membersCard } from "./group.js";
import { History } from "./history.js";
import { mix, RESERVE_SERIES, sources, sourceTable, total } from "./levels.js";
import { card, figure, legend, levelTone, linkTo } from "./parts.js";
import { roundsPlot } from "./rounds.js";
import { treePlot } from "./tree.js";

const TREE_CAPTION = "Each circle is a substation's market, with its price in ct/kWh. Choose one to see inside.";
const SIDES = ["bought", "sold"];

export const operatorPage = /** @type {import("./types.js").Page} */ ({
  name: "",
  label: "Live",
  audience: "operator",
  open: (place, shell) => new OperatorView(shell.session, place, shell),
});

class OperatorView {
  everyMs = 500;
  market = null;
  history = new History();
  find = "";

  constructor(session, place, page) {
    Object.assign(this, { session, page, group: place.group });
    document.title = "dezent console";
  }

  /** Returns whether this view can show `place`. */
  goTo(place) {
    if (place.group !== this.group) this.find = "";
    this.group = place.group;
    return !place.member;
  }

  async ask() {
    const fetchFor = (group) => fetchJson("market", { group, find: this.find });
    let market = await fetchFor(this.group ?? this.suggestion);
    const isSettled = market.chosen && (this.group || this.hasSeenTrade);
    if (!isSettled) {
      const best = liveliest(market.groups);
      Object.assign(this, { group: undefined, suggestion: best.name, hasSeenTrade: best.period?.rounds > 0 });
      if (market.chosen?.name !== best.name) market = await fetchFor(best.name);
    }
    return () => {
      this.market = market;
      const { time, flows, reserve } = market;
      if (time) this.history.add({ time, flows, reserve });
    };
  }

  time() {
    return this.market?.time;
  }

  draw() {
    const { market } = this;
    if (!market) return null;
    const follow = (contract) => {
      this.session.contract = contract;
    };
    const search = (text) => {
      this.find = text;
      this.page.refresh();
    };
    return [
      troubleList(market),
      this.figures(),
      h("div.columns.lead", null, this.treeCard(), this.roundsCard()),
      h("div.columns.thirds", null, this.levelsCard(), contractsCard(market, follow), membersCard(market, search)),
      h("div.columns.evenly", null, transformersCard(market), dealsCard(market)),
    ];
  }

  figures() {
    const { flows, groups } = this.market;
    const [demand, supply] = SIDES.map((side) => total(flows[side]));
    const local = demand - flows.bought.reserve.watts;
    const own = groups.filter((group) => group.is_here);
    const [connected, members] = ["connected", "members"].map((key) => sum(own, (it) => it[key]));
    const [saved, unit] = moneyParts(flows.savings_ct_per_hour, this.session.currency);
    const share = demand ? percent(local / demand) : NONE;
    return h(
      "dl.figures",
      null,
      figure("Demand", powerParts(demand), `${power(flows.bought.reserve.watts)} from the reserve`, "draws"),
      figure("Supply", powerParts(supply), `${power(flows.sold.reserve.watts)} to the reserve`, "feeds"),
      figure("Met locally", [share, "%"], `${power(local)} traded`, "good"),
      figure("Members save", [saved, `${unit}/h`], "against the reserve alone", "good"),
      figure(
        "Members online",
        [connected.toLocaleString("en"), `of ${members.toLocaleString("en")}`],
        `in ${count(own.length, "group")}`,
      ),
    );
  }

  treeCard() {
    const { groups, ties } = this.market;
    const key = legend(
      ["draws", "draws"],
      ["feeds", "feeds in"],
      ties.length > 0 && ["ties", "tie line"],
      groups.some((group) => group.rating) && ["good ring", "transformer load"],
    );
    return card("tree", "The grid", key, treePlot(this.market), h("p.caption", null, TREE_CAPTION));
  }

  roundsCard() {
    const { chosen, groups } = this.market;
    const go = (event) => {
      location.hash = linkTo({ group: event.target.value });
    };
    const option = ({ name }) => h("option", { value: name }, name);
    const options = groups.filter((group) => group.is_here).map(option);
    const choice = h("select", { value: chosen.name, onchange: go, "aria-label": "Group" }, options);
    return card("rounds", "Ten rounds of one period", choice, roundsPlot(chosen));
  }

  levelsCard() {
    const { flows, ties } = this.market;
    const rows = sources(flows, { length: this.history.levels(), hasTies: ties.length > 0 });
    const line = (_, index) => ({
      tone: levelTone(index + 1),
      kind: "line",
      value: ({ flows: { bought, sold } }) => bought.levels[index]?.price ?? sold.levels[index]?.price,
    });
    const chart = this.history.chart({
      title: "Prices by level",
      height: 130,
      series: [...RESERVE_SERIES, ...Array.from({ length: this.history.levels() }, line)],
      label: (ct) => `${ct} ct`,
    });
    return card("levels", "Trade and prices by level", null, mix(flows, rows, SIDES), sourceTable(rows, SIDES), chart);
  }
}

/** The group whose negotiation shows the most, and if it can be, one with members to look at. */
function liveliest(groups) {
  const rank = ({ period, members }) => (period?.rounds ?? 0) * (members > 0 ? 10 : 1) + Math.min(members, 99) / 100;
  return groups.filter((group) => group.is_here).reduce((best, it) => (rank(it) > rank(best) ? it : best));
}
