// A member's own view. The operator can open it too, and sees the same.

/** @import { Contract, Member, MemberPeriod } from "./market.js" */
/** @import { Page, Place, Shell } from "./types.js" */

import { MEMBER_ABSENCES } from "./absence.js";
import { fetchJson, Refusal } from "./api.js";
import { h } from "./dom.js";
import { clock, moneyParts, NONE, percent, power, powerParts, price } from "./format.js";
import { History } from "./history.js";
import { LatestDay } from "./latest-day.js";
import { mix, RESERVE_SERIES, SIDES, sources, sourceTable, total } from "./levels.js";
import { card, direction, empty, figure, legend, linkTo } from "./parts.js";

/** Periods this far back are asked for again, because a correction may have changed them. */
const CORRECTED_WITHIN = 8;
const CURTAILED = "The grid could not carry all that your battery or car asked for, so a part of that was held back.";

/** @type {Page} */
export const memberPage = {
  name: "",
  label: "Now",
  audience: "member",
  open: (place, shell) => new MemberView(place, shell),
};

class MemberView {
  everyMs = 500;
  /** @type {History<MemberPeriod>} */
  history = new History();
  /** @type {Omit<Member, "periods"> | null} */
  member = null;
  /** @type {Awaited<ReturnType<typeof fetchFollowed>> | null} */
  followed = null;

  /**
   * @param {Place} place
   * @param {Shell} shell
   */
  constructor(place, shell) {
    this.place = place;
    this.shell = shell;
    this.latestDay = new LatestDay(shell);
  }

  /** @param {Place} place */
  goTo(place) {
    if (place.at !== this.place.at || place.contract !== this.place.contract) this.followed = null;
    this.place = place;
  }

  async ask() {
    const { place, shell } = this;
    const latest = this.history.latest()?.time.period;
    const after = !place.paused && latest && latest - CORRECTED_WITHIN;
    /** @type {Member} */
    const { periods, ...member } = await fetchJson("member", { ...shell.subject, after, at: place.paused });
    const followed = this.followed ?? (place.at && shell.subject.member ? await fetchFollowed(place) : null);
    this.latestDay.refreshIfDue();
    return () => {
      Object.assign(this, { member, followed });
      this.history.add(...periods);
    };
  }

  time() {
    return this.history.latest()?.time;
  }

  draw() {
    if (!this.member) return null;
    const { name, group } = this.member;
    const latest = this.history.latest();
    const back = h("a", { href: linkTo({ group }) }, `← ${group}`);
    const where = this.shell.session.is_operator ? [back, " · this is what the member sees"] : `in ${group}`;
    const who = h("div.who", null, h("h1", null, name), h("p.soft", null, where));
    if (this.member.absence === "no_agent") {
      return h(
        "div.member",
        null,
        who,
        h("p", null, MEMBER_ABSENCES.no_agent.toMember),
        this.latestDay.headline(),
        this.latestDay.draw(),
      );
    }
    return h(
      "div.member",
      null,
      who,
      this.followed?.contract && h("p.card", { id: "contract" }, this.followed.contract),
      latest ? this.figures(latest) : empty("No period has been cleared yet."),
      latest &&
        h(
          "div.columns.halves",
          null,
          h("div.columns", null, this.followed && this.followedCard(), this.periodCard("now", "This period", latest)),
          this.historyCard(),
        ),
      this.latestDay.draw(),
    );
  }

  /** @param {MemberPeriod} period */
  figures({ summary: { watts, price: ct, local_share }, reserve, flows }) {
    const isSelling = watts < 0;
    const label = { draws: "You draw", feeds: "You feed in", idle: "Your power" }[direction(watts)];
    const rival = isSelling ? `pays ${price(reserve.refund)}` : `charges ${price(reserve.price)}`;
    const { currency } = this.shell.session;
    const saved = this.latestDay.savings();
    const rate = moneyParts(Math.abs(flows.savings_ct_per_hour), currency).join(" ");
    const isLoss = saved.ct !== null && saved.ct < 0;
    return h(
      "dl.figures",
      null,
      figure(
        label,
        powerParts(watts),
        watts ? "as your agent has ordered" : "no order in this period",
        direction(watts),
      ),
      figure(isSelling ? "You earn" : "You pay", [price(ct), "ct/kWh"], `the reserve ${rival}`),
      figure("Local share", [percent(local_share), "%"], `${isSelling ? "to" : "from"} other members`, "good"),
      figure(
        isLoss ? saved.label.replace("Saved", "Lost") : saved.label,
        saved.ct === null ? [NONE, ""] : moneyParts(Math.abs(saved.ct), currency),
        `now ${flows.savings_ct_per_hour < 0 ? "losing" : "saving"} ${rate} an hour`,
        isLoss ? "bad" : "good",
      ),
    );
  }

  followedCard() {
    const [period, title] = [this.followed?.period, "The period of that contract"];
    return period
      ? this.periodCard("followed", title, period)
      : card("followed", title, null, empty("The server no longer keeps it. It is part of the statement."));
  }

  historyCard() {
    const height = this.followed ? 200 : 130;
    const watts = (/** @type {MemberPeriod} */ { summary }) => summary.watts;
    const powers = this.history.chart({
      title: "Your power",
      height,
      includes: [0],
      label: (value) => `${value < 0 ? "−" : ""}${power(value).replace(/\.0+ /, " ")}`,
      series: [
        { tone: "reserve", kind: "area", value: watts },
        { tone: "good", kind: "area", value: (period) => watts(period) * (period.summary.local_share ?? 0) },
      ],
    });
    const prices = this.history.chart({
      title: "Your price",
      height,
      label: (ct) => `${ct} ct`,
      series: [...RESERVE_SERIES, { tone: "ink", kind: "line", value: ({ summary }) => summary.price }],
    });
    const key = legend(["good", "local"], ["reserve", "reserve"], ["ink", "your price"]);
    return card("history", "Power and price", key, powers, prices);
  }

  /**
   * @param {string} id
   * @param {string} title
   * @param {MemberPeriod} period
   */
  periodCard(id, title, { time, flows, is_final, is_curtailed }) {
    const sides = SIDES.filter((side) => total(flows[side]) > 0);
    const rows = sources(flows, { length: this.history.levels() });
    const aside = [clock(time.start_ms, true), !is_final && h("span.warn", null, " provisional")];
    const curtailed = is_curtailed && h("p.warn.curtailed", null, CURTAILED);
    if (sides.length === 0 && curtailed) return card(id, title, aside, curtailed);
    if (sides.length === 0)
      return card(id, title, aside, empty(MEMBER_ABSENCES[this.member?.absence ?? "offline"].toMember));
    const caption =
      "Level 1 is your neighbours behind the same transformer. Each level above reaches further, at a surcharge. The reserve takes what is left.";
    return card(
      id,
      title,
      aside,
      mix(flows, rows, sides),
      sourceTable(rows, sides, 2),
      curtailed,
      !this.followed && h("p.caption", null, caption),
    );
  }
}

/**
 * The contract by which the operator has come here, in words, and the member's period around it.
 * @param {Place} place
 * @returns {Promise<{ contract?: string, period?: MemberPeriod }>}
 */
async function fetchFollowed({ group, member, at, market, contract: nth }) {
  try {
    const [{ chosen }, { periods }] = await Promise.all([
      fetchJson("market", { at, group: market, contracts_from: nth }),
      fetchJson("member", { at, group, member }),
    ]);
    /** @type {[MemberPeriod, Contract | undefined]} */
    const [period, contract] = [periods[0], chosen?.contracts.listed[0]];
    const side = [contract?.buyer, contract?.seller].findIndex((it) => it?.name === member && it?.group === group);
    if (!contract || side < 0) return { period };
    const terms = `${SIDES[side]} ${power(contract.watts)} at ${price(contract.price, 2)} ct/kWh`;
    return { period, contract: `At ${clock(period.time.start_ms, true)}, ${member} ${terms} in ${market}.` };
  } catch (error) {
    if (error instanceof Refusal && error.status === 404) return {};
    throw error;
  }
}
