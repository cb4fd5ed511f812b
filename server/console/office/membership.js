// One member, as the operator keeps it: its access, its meters, its data for invoices, and its end.

/** @import { Child, Page, Place, Shell, View } from "../types.js" */
/** @import { Link, Member, MemberBooks, Setting } from "./shapes.js" */

import { causeOf, fetchJson } from "../api.js";
import { confirmed } from "../dialog.js";
import { h } from "../dom.js";
import { choice, field, problem } from "../forms.js";
import { card } from "../parts.js";
import { money } from "../past-figures.js";
import { linkTo } from "../router.js";
import { agentOf, beside, bullets, copyable, records, success, texts, tokenToHandOver, when } from "./parts.js";
import { Work } from "./work.js";

export const DETAILS = [
  ["full_name", "Name on invoices"],
  ["street", "Street"],
  ["postcode", "Postcode"],
  ["city", "City"],
  ["country", "Country", "Such as DE or AT."],
  ["email", "E-mail"],
  ["iban", "IBAN"],
  ["mandate", "Mandate", "Without one, it pays by transfer."],
  ["mandate_date", "Mandate signed"],
  ["vat_id", "VAT id", "Without one, it sells without VAT."],
  ["vat_percent", "VAT on its sales", "In percent."],
  ["language", "Language", "en or de."],
];

/** @type {Page} */
export const membershipPage = {
  name: "membership",
  label: "Membership",
  audience: "operator",
  under: "members",
  open: (place, shell) => new Membership(place, shell),
};

/** @implements {View} */
class Membership {
  /** @type {[Setting, Member] | null} */
  answers = null;
  /** @type {MemberBooks | string | null} Or why the ledger has not given it. */
  books = null;

  /**
   * @param {Place} place
   * @param {Shell} shell
   */
  constructor({ group, member }, shell) {
    this.shell = shell;
    this.who = { group, member };
    const resumed = () => {
      shell.refresh();
      return success("Your last change here was made.");
    };
    const work = (/** @type {string} */ call) => [
      call,
      new Work(shell, JSON.stringify([call, group, member])).resume(resumed),
    ];
    /** @type {Record<string, Work>} */
    this.works = Object.fromEntries(
      ["link", "token", "revoke", "meters", "limit", "bus", "details", "adjust", "end"].map(work),
    );
  }

  async ask() {
    // A ledger that is slow or away must not keep the operator from revoking.
    fetchJson("members/books", this.who)
      .catch(causeOf)
      .then((books) => Object.assign(this, { books }).shell.draw());
    const answers = await Promise.all([fetchJson("office"), fetchJson("members/one", this.who)]);
    return () => Object.assign(this, { answers });
  }

  /** @type {(call: string, form?: object) => Promise<any>} */
  async change(call, form) {
    try {
      return await this.works[call].perform(`members/${call}`, { ...this.who, ...form });
    } finally {
      // Without an answer the form stays as it was, so that sending it again is the same request.
      if (!this.works[call].pending) this.shell.refresh();
    }
  }

  draw() {
    if (!this.answers) return null;
    const [[setting, member], { books }] = [this.answers, this];
    /** @type {(show: (books: MemberBooks) => Child) => Child} */
    const fromBooks = (show) => (typeof books === "string" ? problem(books) : books ? show(books) : "Loading…");
    const dates = `from ${when(member.since, setting)}${member.until ? ` until ${when(member.until, setting)}` : ""}`;
    const pages = h("a", { href: linkTo(this.who) }, "See the member's own pages");
    return h(
      "div.office",
      null,
      h("div.who", null, h("h1", null, member.name), h("p.soft", null, `In ${member.group} ${dates}. `, pages)),
      h(
        "div.columns.evenly",
        null,
        card("access", "Access", `Agent: ${agentOf(member)}`, this.access(member, setting)),
        card(
          "meters",
          "Meters and limit",
          null,
          this.meters(member, setting),
          this.limit(member),
          (setting.has_networks || member.bus !== null) && this.bus(member),
        ),
        card(
          "details",
          "Data for invoices",
          null,
          fromBooks((it) => this.details(it)),
        ),
        h(
          "div.columns",
          null,
          card(
            "adjustments",
            "Credits and charges",
            null,
            fromBooks((it) => this.adjustments(it, member, setting)),
          ),
          card("end", "End of the membership", null, this.end(member)),
        ),
      ),
    );
  }

  /** @type {(member: Member, setting: Setting) => Child} */
  access({ name }, setting) {
    const { link, token, revoke } = this.works;
    const lockOut = async () => {
      const consequence =
        "Its agent stops trading, and all its tokens, links and logins become void. It stays a member.";
      if (!(await confirmed(`Revoke the access of ${name}?`, consequence, "Revoke"))) return null;
      await this.change("revoke");
      [link.result, token.result] = [null, null];
      return success("Its access is revoked.");
    };
    return [
      h(
        "p",
        null,
        "A login link shows the member its own pages, with or without an agent. A token lets an agent trade for it.",
      ),
      h(
        "p.actions",
        null,
        link.button("Make a login link", async () => linkToHandOver(await this.change("link"), setting), {
          class: "primary",
        }),
        token.button("Make a token", async () => tokenToHandOver((await this.change("token")).token)),
        revoke.button("Revoke access", lockOut),
      ),
      [link, token, revoke].map((work) => work.outcome()),
    ];
  }

  /** @type {(member: Member, setting: Setting) => Child} */
  meters({ meters, former_meters }, setting) {
    const save = async (/** @type {FormData} */ data) => {
      await this.change("meters", { ...texts(data, "meters", "since"), before: meters });
      return success("The meters are saved.");
    };
    return [
      bullets(former_meters.map((it) => `Until ${when(it.until, setting)}: ${it.ids.join(", ") || "none"}`)),
      this.works.meters.form(
        "Save the meters",
        save,
        field(
          "Meters",
          { name: "meters", required: true, value: meters.join(", ") },
          "All of its ids, with commas between them.",
        ),
        field("Changed on", { name: "since", type: "date" }, "Empty means by now."),
      ),
    ];
  }

  /** @param {Member} member */
  limit({ limit_w }) {
    const save = async (/** @type {FormData} */ data) => {
      await this.change("limit", texts(data, "limit_kw"));
      return success("The limit is saved.");
    };
    const input = { name: "limit_kw", required: true, inputmode: "decimal", value: limit_w && limit_w / 1000 };
    return this.works.limit.form("Save the limit", save, field("Limit in kW", input));
  }

  /** @param {Member} member */
  bus({ bus }) {
    const save = async (/** @type {FormData} */ data) => {
      await this.change("bus", texts(data, "bus"));
      return success("The bus is saved.");
    };
    const input = { name: "bus", value: bus ?? "", autocomplete: "off" };
    return this.works.bus.form("Save the bus", save, field("Bus", input, "Its name in the network's file."));
  }

  /** @param {MemberBooks} books */
  details({ details }) {
    const save = async (/** @type {FormData} */ data) => {
      const edited = [...data].filter(([key, text]) => text !== (details[key] ?? ""));
      if (edited.length === 0) return "Nothing was edited.";
      await this.change("details", { details: Object.fromEntries(edited) });
      return success("The data is saved.");
    };
    const input = (/** @type {string[]} */ [name, label, hint]) =>
      field(
        label,
        { name, value: details[name] ?? "", type: name === "mandate_date" && "date", autocomplete: "off" },
        hint,
      );
    return this.works.details.form("Save the data", save, beside(DETAILS.map(input)));
  }

  /** @type {(books: MemberBooks, member: Member, setting: Setting) => Child} */
  adjustments({ adjustments }, { name }, setting) {
    const { currency } = this.shell.session;
    /** @type {(data: FormData, form: HTMLFormElement) => Promise<Child>} */
    const enter = async (data, form) => {
      const { kind, ...fields } = texts(data, "kind", "amount", "reason");
      const consequence = "It goes on the next statement and invoice. Only an opposite entry can make up for it.";
      if (!(await confirmed(`${kind} ${name} ${fields.amount} ${currency}?`, consequence, kind))) return null;
      const kinds = { is_credit: kind === "Credit", is_sale: data.has("sale") };
      const { entry } = await this.change("adjust", { ...fields, ...kinds, before: adjustments.length });
      form.reset();
      return success(`Entry ${entry} goes on the next statement.`);
    };
    const rows = adjustments.map((it) => [when(it.entered, setting), it.reason, money(it.amount_ct)]);
    return [
      rows.length > 0 && records(["Entered", "Reason", ` Member pays, ${currency}`], rows),
      this.works.adjust.form(
        "Enter it",
        enter,
        beside(
          choice("Kind", { name: "kind" }, [
            ["Credit", "Credit to the member"],
            ["Charge", "Charge to the member"],
          ]),
          field(`Amount in ${currency}, before VAT`, { name: "amount", required: true, inputmode: "decimal" }),
        ),
        field("Reason", { name: "reason", required: true, maxlength: 200 }, "The member reads this on its invoice."),
        field("It concerns what the member has sold", { name: "sale", type: "checkbox" }),
      ),
    ];
  }

  /** @param {Member} member */
  end({ name }) {
    const end = async (/** @type {FormData} */ data) => {
      const { until } = texts(data, "until");
      const consequence = "From then on it neither trades nor shares. The date can be moved, but not removed.";
      if (!(await confirmed(`End the membership of ${name} ${until ? `on ${until}` : "now"}?`, consequence, "End it")))
        return null;
      await this.change("end", { until });
      return success("The end is saved.");
    };
    const hint = "The first day on which it is no member. Empty means now.";
    return this.works.end.form("End the membership", end, field("Ends on", { name: "until", type: "date" }, hint));
  }
}

/** @type {(link: Link, setting: Setting) => Child} */
function linkToHandOver({ url, expires, is_on_loopback, qr }, setting) {
  const squares = qr.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : "")));
  const picture = { role: "img", "aria-label": "The link as a QR code", viewBox: `0 0 ${qr.length} ${qr.length}` };
  return [
    copyable("Login link", url),
    h("svg.qr", picture, h("path", { d: squares.join("") })),
    h(
      "p.caption",
      null,
      `Whoever has it sees this member's data until ${when(expires, setting)}. Hand it over privately.`,
    ),
    is_on_loopback && h("p.warn", null, "It opens only on the server's own machine. For others, set url in [console]."),
  ];
}
