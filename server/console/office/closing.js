// Closing a month: its preview, what blocks it, and the close.

/** @import { Child, Page, Shell, View } from "../types.js" */
/** @import { Amounts, Closing, Outlook, Setting } from "./shapes.js" */

import { fetchJson } from "../api.js";
import { confirmed } from "../dialog.js";
import { h } from "../dom.js";
import { count, sum } from "../format.js";
import { field } from "../forms.js";
import { card, figure } from "../parts.js";
import { money } from "../past-figures.js";
import { linkTo } from "../router.js";
import { spanName } from "../spans.js";
import { Invoices } from "./invoices.js";
import { beside, bullets, memberLink, Paged, records, success, texts } from "./parts.js";
import { Work } from "./work.js";

const AMOUNTS = /** @type {const} */ (["net_ct", "vat_ct", "total_ct", "savings_ct"]);

/** @type {Page} */
export const closingPage = {
  name: "closing",
  label: "Closing",
  audience: "operator",
  open: (_, shell) => new Months(shell),
};

/** @implements {View} */
class Months {
  /** @type {[Setting, { groups: Outlook[] }] | null} */
  answers = null;
  /** @type {(Closing & { month: string, key: string }) | null} */
  preview = null;

  /** @param {Shell} shell */
  constructor(shell) {
    this.shell = shell;
    this.looking = new Work(shell).untilEdited(() => Object.assign(this, { preview: null }));
    this.closing = new Work(shell, "close").resume((result) => this.closed(result));
    this.invoices = new Invoices(shell);
    this.lists = { missing: new Paged(shell), members: new Paged(shell) };
  }

  async ask() {
    const answers = await Promise.all([fetchJson("office"), fetchJson("closing")]);
    return () => Object.assign(this, { answers });
  }

  draw() {
    if (!this.answers) return null;
    const [[setting, { groups }], { preview }] = [this.answers, this];
    const month = groups.map((it) => it.next).sort()[0] ?? setting.month;
    return h(
      "div.office",
      null,
      card(
        "close",
        `Close ${spanName(month)}`,
        null,
        this.terms(month, setting, groups),
        !preview && this.closing.outcome(),
      ),
      preview &&
        card("preview", `Preview of ${spanName(preview.month)}`, null, this.shown(preview), this.closing.outcome()),
      this.invoices.draw(groups),
    );
  }

  /** @type {(month: string, setting: Setting, groups: Outlook[]) => Child} */
  terms(month, setting, groups) {
    if (month >= setting.month) return h("p", null, "It can be closed once it is over. No earlier month is open.");
    const look = async (/** @type {FormData} */ data) => {
      this.preview = null;
      Object.assign(this.closing, { result: null, fault: null });
      const terms = texts(data, "month", "vat_percent", "fee");
      this.preview = {
        ...(await this.looking.perform("closing/preview", terms)),
        month: terms.month,
        key: this.looking.key,
      };
    };
    /** @type {(of: (group: Outlook) => string) => string} */
    const stays = (of) => `Empty keeps ${[...new Set(groups.map(of))].join(" or ")}.`;
    const { currency } = this.shell.session;
    return this.looking.form(
      "Preview the month",
      look,
      beside(
        field("Month", { name: "month", type: "month", value: month, required: true, pattern: "\\d{4}-\\d\\d" }),
        field(
          "VAT in percent",
          { name: "vat_percent", inputmode: "decimal" },
          stays((it) => `${it.vat_percent} %`),
        ),
        field(
          `Fee per member in ${currency}`,
          { name: "fee", inputmode: "decimal" },
          stays((it) => money(it.fee_ct)),
        ),
      ),
    );
  }

  /** @param {Closing & { month: string, key: string }} preview */
  shown({ blocks, missing, statements, along, month, key }) {
    const { currency } = this.shell.session;
    const members = statements.flatMap(({ group, books }) => books.members.map((it) => ({ ...it, group })));
    const totals = AMOUNTS.map((kind) => [money(sum(statements, (it) => it[kind])), currency]);
    const close = async () => {
      const late = missing.length > 0 ? " What is missing then comes as a correction in a later month." : "";
      const consequence = `Each member gets a numbered statement that never changes: ${count(members.length, "member")}, and ${totals[2].join(" ")} in all.${late}`;
      if (!(await confirmed(`Close ${spanName(month)} for good?`, consequence, "Close it"))) return null;
      return this.closed(
        await this.closing.perform("closing/close", { preview: key, accept_unsettled: missing.length > 0 }),
      );
    };
    const row = (/** @type {Amounts & { group: string, member: string | null }} */ it) => [
      it.member ? memberLink(it.group, it.member) : "erased members",
      it.group,
      ...AMOUNTS.map((kind) => money(it[kind])),
    ];
    const calendar = h(
      "p",
      null,
      h("a", { href: linkTo({ page: "missing", month }) }, "See the calendar of missing readings"),
    );
    const verb = missing.length > 0 ? "Close although something is missing" : `Close ${spanName(month)}`;
    return [
      blocks.length > 0 && [h("h3.bad", null, "This month cannot be closed"), bullets(blocks)],
      this.lists.missing.draw("gaps", missing, (page) => [
        h("h3.warn", null, "The month still waits for"),
        bullets(page.map((it) => `In ${it.group}, ${it.text}`)),
        missing.some((it) => it.is_readings) && calendar,
      ]),
      blocks.length === 0 && [
        missing.length === 0 && success("Nothing is missing."),
        h(
          "dl.figures",
          null,
          figure("Net", totals[0], "purchases less sales"),
          figure("VAT", totals[1], null),
          figure("Members pay", totals[2], count(members.length, "member")),
          figure("Members save", totals[3], "against the supplier"),
        ),
        along.length > 0 &&
          h("p.warn", null, `A tree's groups close together, so this also closes ${along.join(", ")}.`),
        this.lists.members.draw("members", members, (page) =>
          records(["Member", "Group", " Net", " VAT", " Pays", " Saves"], page.map(row)),
        ),
        h("p.actions", null, this.closing.button(verb, close, { class: missing.length === 0 && "primary" })),
      ],
    ];
  }

  /** @param {{ month: string }} result */
  closed({ month }) {
    this.preview = null;
    this.shell.refresh();
    return success(`${spanName(month)} is closed. Its invoices can be issued below.`);
  }
}
