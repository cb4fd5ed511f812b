// Issuing a closed month's invoices, and downloading them with their SEPA files.

/** @import { Child, Shell } from "../types.js" */
/** @import { Draft, Outlook } from "./shapes.js" */

import { download } from "../api.js";
import { confirmed } from "../dialog.js";
import { h } from "../dom.js";
import { count, sum } from "../format.js";
import { choice, field } from "../forms.js";
import { card } from "../parts.js";
import { money } from "../past-figures.js";
import { spanName } from "../spans.js";
import { beside, bullets, memberLink, Paged, records, success, texts } from "./parts.js";
import { Work } from "./work.js";

export class Invoices {
  /** @type {(Draft & { month: string, key: string }) | null} */
  draft = null;

  /** @param {Shell} shell */
  constructor(shell) {
    this.shell = shell;
    this.drafting = new Work(shell).untilEdited(() => Object.assign(this, { draft: null }));
    this.issuing = new Work(shell, "issue").resume((result) => this.issued(result));
    this.packing = new Work(shell);
    this.lists = { lacks: new Paged(shell), documents: new Paged(shell) };
  }

  /** @param {Outlook[]} groups */
  draw(groups) {
    const months = (/** @type {(group: Outlook) => string[]} */ of) => [...new Set(groups.flatMap(of))].sort();
    // Months before a group's first invoices may have been billed in another way.
    const due = months(({ closed, invoiced }) => closed.filter((month) => month > (invoiced.at(-1) ?? "")));
    const issued = months((it) => it.invoiced).reverse();
    const issue = [
      due.length > 0 ? this.terms(due) : h("p", null, "No closed month waits for its invoices."),
      this.draft && this.shown(this.draft),
    ];
    return [
      card("issue", "Issue invoices", null, issue, this.issuing.outcome()),
      issued.length > 0 && card("download", "Download invoices and SEPA files", null, this.downloads(issued)),
    ];
  }

  /** @param {string[]} due */
  terms(due) {
    const look = async (/** @type {FormData} */ data) => {
      this.draft = null;
      Object.assign(this.issuing, { result: null, fault: null });
      const terms = texts(data, "month", "due_days");
      this.draft = {
        ...(await this.drafting.perform("closing/draft", terms)),
        month: terms.month,
        key: this.drafting.key,
      };
    };
    const days = field("Days until payment", {
      name: "due_days",
      type: "number",
      min: 1,
      max: 365,
      value: 14,
      required: true,
    });
    return this.drafting.form("Preview the invoices", look, beside(monthChoice("Closed month", due), days));
  }

  /** @param {Draft & { month: string, key: string }} draft */
  shown({ lacks, documents, month, key }) {
    const { currency } = this.shell.session;
    const plan = `${count(documents.length, "document")}, by which members pay ${money(sum(documents, (it) => it.total_ct))} ${currency} in all.`;
    const issue = async () => {
      const consequence = `${plan} They get their numbers and today's date, and never change.`;
      if (!(await confirmed(`Issue the invoices of ${spanName(month)}?`, consequence, "Issue"))) return null;
      return this.issued(await this.issuing.perform("closing/issue", { preview: key }));
    };
    /** @type {(lack: Draft["lacks"][0]) => Child} */
    const lack = ({ member, fields }) => [
      member ? memberLink(...member) : "The config's [issuer]",
      `: ${fields.join(", ")}`,
    ];
    if (lacks.length > 0) {
      return this.lists.lacks.draw("members", lacks, (page) => [
        h("h3.bad", null, "The invoices still need"),
        bullets(page.map(lack)),
      ]);
    }
    const row = (/** @type {Draft["documents"][0]} */ it) => [it.name, it.number, it.title, money(it.total_ct)];
    return [
      h("h3", null, plan),
      this.lists.documents.draw("documents", documents, (page) =>
        records(["Member", "Number", "Document", " Member pays"], page.map(row)),
      ),
      h("p.actions", null, this.issuing.button("Issue these invoices", issue, { class: "primary" })),
    ];
  }

  /** @param {{ month: string }} result */
  issued({ month }) {
    this.draft = null;
    this.shell.refresh();
    return success(`The invoices of ${spanName(month)} are issued. Download them below.`);
  }

  /** @param {string[]} issued */
  downloads(issued) {
    const save = async (/** @type {FormData} */ data) => {
      const { month, erased } = await this.packing.perform("closing/zip", texts(data, "month"));
      await download("job/file", { key: this.packing.key }, `invoices-${month}.zip`);
      return erased > 0 && h("p.warn", null, `Left out of all files: ${count(erased, "document")} of erased members.`);
    };
    const hint = "One ZIP file has each invoice as a page and as XML, the files for your bank, and the bookings.";
    return this.packing.form("Download", save, monthChoice("Invoiced month", issued, hint));
  }
}

/** @type {(label: string, months: string[], hint?: string) => Child} */
function monthChoice(label, months, hint) {
  return choice(
    label,
    { name: "month", key: months.join() },
    months.map((it) => [it, spanName(it)]),
    hint,
  );
}
