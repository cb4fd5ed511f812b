// The operator's live view: this server's part of the tree, and one group of it in detail.

/** @import { Group, Market, Period } from "./market.js" */
/** @import { Page, Place, Session, Shell } from "./types.js" */

import { fetchJson } from "./api.js";
import { h, isInUse } from "./dom.js";
import { dealsCard, rankTransformers, transformersCard, troubleList } from "./grid.js";
import { contractsCard, membersCard } from "./group.js";
import { headline } from "./headline.js";
import { History } from "./history.js";
import { mix, RESERVE_SERIES, SIDES, sources, sourceTable } from "./levels.js";
import { networkCard } from "./network.js";
import { card, legend, levelTone } from "./parts.js";
import { roundsPlot } from "./rounds.js";
import { go, linkTo, rewrite } from "./router.js";
import { treePlot } from "./tree.js";

const TREE_CAPTION = "Each circle is a substation's market, with its price in ct/kWh. Choose one to see inside.";
/** @type {WeakMap<Session, History<Period>>} The chart outlasts a visit to another page. */
const histories = new WeakMap();

/** @type {Page} */
export const operatorPage = {
  name: "",
  label: "Live",
  audience: "operator",
  open: (place, shell) => new OperatorView(place, shell),
};

class OperatorView {
  everyMs = 500;
  /** @type {Market | null} */
  market = null;
  /** @type {Market | null} The contracts hold still while the focus is on one of them. */
  contracts = null;
  /** @type {string[]} So does the order of the transformers. */
  transformers = [];
  /** @type {string | undefined} The group that is shown until the address names one. */
  suggestion;
  /** @type {string | undefined} The bus whose figures are shown. */
  bus;

  /**
   * @param {Place} place
   * @param {Shell} shell
   */
  constructor(place, shell) {
    this.place = place;
    this.shell = shell;
    this.history = histories.get(shell.session) ?? new History();
    histories.set(shell.session, this.history);
  }

  /** @param {Place} place */
  goTo(place) {
    this.place = place;
  }

  async ask() {
    const { group, find, paused, members_from, contracts_from } = this.place;
    /** @type {(group?: string) => Promise<Market>} */
    const fetchFor = (group) => fetchJson("market", { group, find, members_from, contracts_from, at: paused });
    let market = await fetchFor(group ?? this.suggestion);
    const best = liveliest(market.groups);
    const wanted = group ?? (paused && this.suggestion ? this.suggestion : best.name);
    if (market.chosen?.name !== wanted) market = await fetchFor(wanted);
    return () => {
      this.suggestion = wanted;
      if (!group && (paused || best.period?.rounds)) {
        this.place = { ...this.place, group: wanted };
        rewrite({ group: wanted });
      }
      this.take(market);
    };
  }

  /** @param {Market} market */
  take(market) {
    const { time, flows, reserve } = market;
    const before = this.market;
    // The server knows only today's deals, and a paused page keeps those of its period.
    const isSame = this.place.paused && before?.time?.period === time?.period;
    this.market = isSame && before ? { ...market, deals: before.deals, ties: before.ties } : market;
    if (time && reserve) this.history.add({ time, flows, reserve });
    if (!isInUse("transformers")) this.transformers = rankTransformers(market);
    if (!isInUse("contract-list") || this.contracts?.chosen.name !== market.chosen.name) this.contracts = market;
  }

  time() {
    return this.market?.time;
  }

  draw() {
    const { market, contracts, shell, place } = this;
    if (!market || !contracts) return null;
    const hrefOf = (/** @type {string} */ group) => linkTo({ group, paused: place.paused });
    const contractList = contractsCard(contracts, shell, contracts.time?.period !== market.time?.period);
    // The server is asked to keep the period whose contracts are held, so that they can be followed.
    contractList.attributes.onkeyup = (/** @type {KeyboardEvent} */ { key }) => {
      if (key === "Tab") fetchJson("market", { at: contracts.time?.start_ms }).catch(() => {});
    };
    const pickBus = (/** @type {string} */ bus) => {
      this.bus = bus;
      shell.draw();
    };
    return [
      troubleList(market),
      headline(market, shell.session.currency),
      h("div.columns.lead", null, treeCard(market, hrefOf), this.roundsCard(market)),
      h("div.columns.thirds", null, this.levelsCard(market), contractList, membersCard(market, shell, place)),
      networkCard(market, this.bus, pickBus),
      h("div.columns.evenly", null, transformersCard(market, this.transformers, hrefOf), dealsCard(market)),
    ];
  }

  /** @param {Market} market */
  roundsCard({ chosen, groups }) {
    const onchange = (/** @type {Event} */ { target }) =>
      go({ group: /** @type {HTMLSelectElement} */ (target).value, paused: this.place.paused });
    const options = groups.filter((group) => group.is_here).map(({ name }) => h("option", { value: name }, name));
    const choice = h("select", { value: chosen.name, onchange, "aria-label": "Group" }, options);
    return card("rounds", "Ten rounds of one period", choice, roundsPlot(chosen));
  }

  /** @param {Market} market */
  levelsCard({ flows, ties }) {
    const length = this.history.levels();
    const rows = sources(flows, { length, hasTies: ties.length > 0 });
    const lines = Array.from({ length }, (_, index) => ({
      tone: levelTone(index + 1),
      kind: "line",
      value: (/** @type {Period} */ { flows }) => flows.bought.levels[index]?.price ?? flows.sold.levels[index]?.price,
    }));
    const series = [...RESERVE_SERIES, ...lines];
    const chart = this.history.chart({ title: "Prices by level", height: 130, series, label: (ct) => `${ct} ct` });
    return card("levels", "Trade and prices by level", null, mix(flows, rows, SIDES), sourceTable(rows, SIDES), chart);
  }
}

/**
 * @param {Market} market
 * @param {(group: string) => string} hrefOf
 */
function treeCard(market, hrefOf) {
  const key = legend(
    ["draws", "draws"],
    ["feeds", "feeds in"],
    market.ties.length > 0 && ["ties", "tie line"],
    market.groups.some((group) => group.rating) && ["good ring", "transformer load"],
  );
  return card("tree", "The grid", key, treePlot(market, hrefOf), h("p.caption", null, TREE_CAPTION));
}

/**
 * The group whose negotiation shows the most, and if it can be, one with members to look at.
 * @param {Group[]} groups
 */
function liveliest(groups) {
  const rank = (/** @type {Group} */ { period, members = 0 }) =>
    (period?.rounds ?? 0) * (members > 0 ? 10 : 1) + Math.min(members, 99) / 100;
  return groups.filter((group) => group.is_here).reduce((best, it) => (rank(it) > rank(best) ? it : best));
}
