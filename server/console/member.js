// @ts-nocheck
// A member's own view. The operator can open it too, and sees the same.

import { fetchJson } from "./api.js";
import { h } from "./dom.js";
import { clock, moneyParts, NONE, percent, power, powerParts, price } from "./format.js";
import { History } from "./history.js";
import { mix, RESERVE_SERIES, sources, sourceTable, total } from "./levels.js";
import { card, direction, empty, figure, legend, linkTo } from "./parts.js";
import { StatementPanel } from "./statement.js";

/** Periods this far back are asked for again, because a correction may have changed them. */
const CORRECTED_WITHIN = 8;

export const memberPage = /** @type {import("./types.js").Page} */ ({
  name: "",
  label: "Now",
  audience: "member",
  open: (place, shell) => new MemberView(shell.session, place, shell),
});

class MemberView {
  everyMs = 500;
  history = new History();
  member = null;

  constructor(session, { group, member, period }, page) {
    this.session = session;
    this.subject = session.is_operator ? { group, member } : {};
    this.followed = period && { number: Number(period), contract: session.contract };
    session.contract = null;
    this.statement = new StatementPanel(this.subject, page);
  }

  goTo() {
    return !this.session.is_operator;
  }

  async ask() {
    const latest = this.history.latest()?.time.period;
    const after = latest && latest - CORRECTED_WITHIN;
    const { periods, ...member } = await fetchJson("member", { ...this.subject, after });
    this.statement.refreshIfDue();
    return () => {
      this.member = member;
      this.history.add(...periods);
      const { followed } = this;
      if (followed) followed.period = periods.find((it) => it.time.period === followed.number) ?? followed.period;
      document.title = `${member.name} · dezent`;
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
    const where = this.session.is_operator ? [back, " · this is what the member sees"] : `in ${group}`;
    return h(
      "div.member",
      null,
      h("div.who", null, h("h1", null, name), h("p.soft", null, where)),
      this.followed?.contract && h("p.card", { id: "contract" }, this.followed.contract),
      latest ? this.figures(latest) : empty("No period has been cleared yet."),
      latest &&
        h(
          "div.columns.halves",
          null,
          h("div.columns", null, this.followed && this.followedCard(), this.periodCard("now", "This period", latest)),
          this.historyCard(),
        ),
      this.statement.draw(),
    );
  }

  figures({ summary: { watts, price: ct, local_share }, reserve, flows }) {
    const isSelling = watts < 0;
    const label = { draws: "You draw", feeds: "You feed in", idle: "Your power" }[direction(watts)];
    const rival = isSelling ? `pays ${price(reserve.refund)}` : `charges ${price(reserve.price)}`;
    const { currency } = this.session;
    const saved = this.statement.savings();
    const rate = moneyParts(flows.savings_ct_per_hour, currency).join(" ");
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
        saved.label,
        saved.ct === null ? [NONE, ""] : moneyParts(saved.ct, currency),
        `now ${rate} an hour`,
        "good",
      ),
    );
  }

  followedCard() {
    const { period } = this.followed;
    const title = "The period of that contract";
    return period
      ? this.periodCard("followed", title, period)
      : card("followed", title, null, empty("Its details are no longer in memory. It is part of the statement."));
  }

  historyCard() {
    const height = this.followed ? 200 : 130;
    const watts = ({ summary }) => summary.watts;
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

  periodCard(id, title, { time, flows, is_final }) {
    const sides = ["bought", "sold"].filter((side) => total(flows[side]) > 0);
    const rows = sources(flows, { length: this.history.levels() });
    const aside = [clock(time.start_ms, true), !is_final && h("span.warn", null, " provisional")];
    if (sides.length === 0)
      return card(
        id,
        title,
        aside,
        empty("Nothing was traded for you. If you expected it, look at your agent and its meter."),
      );
    const caption =
      "Level 1 is your neighbours behind the same transformer. Each level above reaches further, at a surcharge. The reserve takes what is left.";
    return card(
      id,
      title,
      aside,
      mix(flows, rows, sides),
      sourceTable(rows, sides, 2),
      !this.followed && h("p.caption", null, caption),
    );
  }
}
