// Adding one member, or a spreadsheet of them.

/** @import { Child, Page, Shell, View } from "../types.js" */
/** @import { Setting, Sheet } from "./shapes.js" */

import { fetchJson } from "../api.js";
import { confirmed } from "../dialog.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { choice, field, problem } from "../forms.js";
import { card } from "../parts.js";
import {
  beside,
  bullets,
  groupChoice,
  memberLink,
  Paged,
  records,
  success,
  texts,
  tokenToHandOver,
  when,
} from "./parts.js";
import { Work } from "./work.js";

const FOR_GOOD = "A name is taken for good. A membership can be ended, but not taken back.";

/** @type {Page} */
export const newcomersPage = {
  name: "newcomers",
  label: "Add members",
  audience: "operator",
  under: "members",
  open: (_, shell) => new Newcomers(shell),
};

/** @implements {View} */
class Newcomers {
  /** @type {Setting | null} */
  setting = null;
  /** @type {Sheet | null} */
  sheet = null;

  /** @param {Shell} shell */
  constructor(shell) {
    this.shell = shell;
    this.adding = new Work(shell, "add").resume(added);
    this.reading = new Work(shell).untilEdited(() => Object.assign(this, { sheet: null }));
    this.taking = new Work(shell, "take").resume(taken);
    this.rows = new Paged(shell);
  }

  async ask() {
    const setting = await fetchJson("office");
    return () => Object.assign(this, { setting });
  }

  draw() {
    const { setting, sheet } = this;
    if (!setting) return null;
    const forms = [
      card("add-one", "Add one member", null, this.one(setting)),
      card("add-many", "Add a spreadsheet of members", null, this.many(setting), this.taking.outcome()),
    ];
    return h("div.office", null, h("div.columns.evenly", null, forms), sheet && this.preview(sheet, setting));
  }

  /** @param {Setting} setting */
  one(setting) {
    /** @type {(data: FormData, form: HTMLFormElement) => Promise<Child>} */
    const add = async (data, form) => {
      const fields = texts(data, "group", "name", "meters", "since", "limit_kw", "bus");
      if (!(await confirmed(`Add ${fields.name}?`, FOR_GOOD, "Add"))) return null;
      const result = await this.adding.perform("members/add", { ...fields, has_agent: data.has("agent") });
      form.reset();
      return added(result);
    };
    return this.adding.form(
      "Add the member",
      add,
      field("Name", { name: "name", required: true, autocomplete: "off" }),
      groupChoice(setting),
      field("Meters", { name: "meters" }, "The ids of its metering points, with commas between them."),
      beside(
        field("Member from", { name: "since", type: "date" }, "Empty means now."),
        field("Limit in kW", { name: "limit_kw", inputmode: "decimal", placeholder: "43" }),
      ),
      setting.has_networks && field("Bus", { name: "bus", autocomplete: "off" }, "Its name in the network's file."),
      field("It runs an agent, and gets a token", { name: "agent", type: "checkbox" }),
    );
  }

  /** @param {Setting} setting */
  many(setting) {
    const read = async (/** @type {FormData} */ data) => {
      this.sheet = null;
      const upload = await this.reading.upload([/** @type {File} */ (data.get("file"))], setting);
      const fields = { ...texts(data, "group", "since", "sheet", "date_order"), has_agent: data.has("agent") };
      this.sheet = await this.reading.perform("members/preview", { upload, ...fields });
      return "The preview is below. Nothing has changed yet.";
    };
    const columns = "CSV or a workbook, with columns such as name, group, meters, since, street, city and iban.";
    return this.reading.form(
      "Preview the file",
      read,
      field("Members' file", { name: "file", type: "file", required: true }, columns),
      groupChoice(setting, "For rows that name none."),
      field("Members from", { name: "since", type: "date" }, "For rows without a date. Empty means now."),
      field("They run agents, unless a column says who does", { name: "agent", type: "checkbox" }),
      h(
        "details",
        null,
        h("summary", null, "If the file is unclear"),
        beside(
          field("Sheet", { name: "sheet" }),
          choice("Order of dates", { name: "date_order" }, [
            ["", "As found"],
            ["dmy", "Day first"],
            ["mdy", "Month first"],
            ["ymd", "Year first"],
          ]),
        ),
      ),
    );
  }

  /** @type {(sheet: Sheet, setting: Setting) => Child} */
  preview({ members, notes }, setting) {
    const fresh = members.filter((it) => it.is_new).length;
    const known = members.filter((it) => !it.is_new && it.has_details).length;
    const updated = known > 0 ? `, and ${count(known, "known member")} will get the file's data for invoices` : "";
    const moved = members.filter((it) => it.has_moved).length;
    const placed = moved > 0 ? ` ${count(moved, "known member")} will get another bus.` : "";
    const plan = `${fresh > 0 ? count(fresh, "member") : "Nobody"} will be added${updated}.${placed}`;
    const take = async () => {
      if (!(await confirmed("Make these changes?", [plan, " ", FOR_GOOD], "Make them"))) return null;
      const result = await this.taking.perform("members/take", { preview: this.reading.key });
      Object.assign(this, { sheet: null }).reading.result = null;
      return taken(result);
    };
    const row = (/** @type {Sheet["members"][0]} */ it) => [
      it.name,
      it.is_new ? "new" : changeOf(it),
      it.group,
      ...(it.is_new
        ? [it.meters.join(", "), when(it.since, setting) || "now", when(it.until, setting), it.has_agent ? "yes" : "no"]
        : ["", "", "", ""]),
    ];
    const header = ["Member", "Change", "Group", "Meters", "From", "Ends", "Agent"];
    return card(
      "sheet",
      "What the file would change",
      null,
      h("p", null, plan),
      bullets(notes),
      this.rows.draw("rows", members, (page) => records(header, page.map(row))),
      fresh + known + moved > 0 &&
        h("p.actions", null, this.taking.button("Make these changes", take, { class: "primary" })),
    );
  }
}

/** @param {Sheet["members"][0]} known */
function changeOf({ has_details, has_moved }) {
  return [has_details && "data for invoices", has_moved && "bus"].filter(Boolean).join(", ") || "nothing";
}

/** @param {{ group: string, name: string, token: string | null }} result */
function added({ group, name, token }) {
  return [success([memberLink(group, name), " is a member now."]), token && tokenToHandOver(token)];
}

/** @param {{ added: number, changed: number, moved: number, fault: string | null, tokens: string | null }} result */
function taken({ added, changed, moved, fault, tokens }) {
  const href = tokens && URL.createObjectURL(new Blob([tokens], { type: "text/csv" }));
  return [
    success(`Added ${count(added, "member")}, and changed the data for invoices of ${changed}.`),
    moved > 0 && success(`Set the bus of ${count(moved, "known member")}.`),
    fault && problem(`The data for invoices was not stored, so upload the file again. The cause: ${fault}`),
    href &&
      h("p", null, h("a", { href, download: "tokens.csv" }, "Save the tokens"), " now: they are shown only once."),
  ];
}
