// Meter readings: upload files, see how they were read and what would change, and book just that.

/** @import { Child, Page, Shell, View } from "../types.js" */
/** @import { Import, ReadFile, Setting } from "./shapes.js" */

import { fetchJson } from "../api.js";
import { confirmed, openDialog } from "../dialog.js";
import { h } from "../dom.js";
import { count, sum } from "../format.js";
import { Action, field } from "../forms.js";
import { card } from "../parts.js";
import { linkTo } from "../router.js";
import { beside, bullets, groupChoice, memberLink, Paged, records, success, texts, when } from "./parts.js";
import { asOptions, inWords, OPTIONS, openQuestions, optionField, withoutFlags } from "./questions.js";
import { Work } from "./work.js";

const QUESTIONS_SHOWN = 20;
const FILES_NAMED = 3;

/** @type {Page} */
export const readingsPage = {
  name: "readings",
  label: "Readings",
  audience: "operator",
  open: (_, shell) => new Readings(shell),
};

/** @implements {View} */
class Readings {
  /** @type {Setting | null} */
  setting = null;
  /** @type {Record<string, string>} The upload, and whose files it has. */
  chosen = {};
  /** @type {Map<string, Record<string, string>>} By the file's name. */
  answers = new Map();
  /** @type {(Import & { key: string }) | null} */
  preview = null;

  /** @param {Shell} shell */
  constructor(shell) {
    this.shell = shell;
    this.reading = new Work(shell).untilEdited(() => Object.assign(this, { preview: null }));
    this.answering = new Work(shell);
    this.booking = new Work(shell, "book").resume(booked);
    this.lists = {
      meters: new Paged(shell),
      files: new Paged(shell),
      errors: new Paged(shell),
      notes: new Paged(shell),
    };
  }

  async ask() {
    const setting = await fetchJson("office");
    return () => Object.assign(this, { setting });
  }

  /** @param {Work} work */
  async read(work) {
    const answers = Object.fromEntries([...this.answers].map(([name, own]) => [name, asOptions(own)]));
    const preview = await work.perform("readings/preview", { ...this.chosen, answers });
    this.preview = { ...preview, key: work.key };
  }

  draw() {
    const { setting, preview } = this;
    if (!setting) return null;
    return h(
      "div.office",
      null,
      card(
        "upload",
        "Upload readings",
        h("a", { href: linkTo({ page: "missing" }) }, "What is missing"),
        this.upload(setting),
      ),
      preview && this.questions(preview),
      (preview || this.booking.isBusy || this.booking.result || this.booking.fault) &&
        card(
          "changes",
          preview ? "What would change" : "Booking",
          null,
          preview && this.changes(preview, setting),
          this.booking.outcome(),
        ),
      preview && this.files(preview),
    );
  }

  /** @param {Setting} setting */
  upload(setting) {
    const read = async (/** @type {FormData} */ data) => {
      Object.assign(this, { preview: null, answers: new Map() });
      Object.assign(this.booking, { result: null, fault: null });
      const upload = await this.reading.upload(/** @type {File[]} */ (data.getAll("files")), setting);
      this.chosen = { upload, ...texts(data, "group", "member") };
      await this.read(this.reading);
    };
    const hint = `Meter exports and network operators' files, of up to ${setting.max_file_bytes >> 20} MiB each. Nothing is booked yet.`;
    return this.reading.form(
      "Preview the files",
      read,
      field("Meter files", { name: "files", type: "file", multiple: true, required: true }, hint),
      h(
        "details",
        null,
        h("summary", null, "If the files do not say whose they are"),
        beside(field("Member", { name: "member" }), groupChoice(setting)),
      ),
    );
  }

  /** @param {Import} preview */
  questions({ files }) {
    const open = openQuestions(files).slice(0, QUESTIONS_SHOWN);
    const answer = async (/** @type {FormData} */ data) => {
      for (const [nth, { options, files }] of open.entries()) {
        const given = options.map((option) => [option, data.get(`${nth} ${option}`)]).filter(([, text]) => text);
        for (const name of files) this.answers.set(name, { ...this.answers.get(name), ...Object.fromEntries(given) });
      }
      await this.read(this.answering);
    };
    const fields = open.map(({ cause, options, files }, nth) => {
      const more = files.length > FILES_NAMED ? ` and ${files.length - FILES_NAMED} more` : "";
      const asked = h("legend", null, h("b", null, files.slice(0, FILES_NAMED).join(", "), more), `: ${cause}.`);
      return h(
        "fieldset",
        { key: cause },
        asked,
        beside(options.map((option) => optionField(option, `${nth} ${option}`))),
      );
    });
    return (
      open.length > 0 &&
      card("questions", "The files leave this open", null, this.answering.form("Read them again", answer, fields))
    );
  }

  /** @type {(preview: Import & { key: string }, setting: Setting) => Child} */
  changes({ meters, errors, warnings, left_out, files, key }, setting) {
    const [added, corrected, unchanged] = totals(meters);
    const asking = [...new Set(openQuestions(files).flatMap((it) => it.files))];
    const isAsking = new Set(asking);
    const faults = errors.filter((text) => !isAsking.has(text.slice(0, text.indexOf(": ")))).map(withoutFlags);
    const book = async () => {
      const rest = errors.length > 0 ? " What has a fault or an open question is left out." : "";
      const consequence = `${count(added, "reading")} will be added and ${corrected} corrected. They then count for the bills.${rest}`;
      if (!(await confirmed("Book these readings?", consequence, "Book"))) return null;
      const result = await this.booking.perform("readings/book", { preview: key });
      this.preview = null;
      return booked(result);
    };
    const header = ["Member", "Meter", "From", "To", " Drawn, kWh", " Fed in, kWh", " New", " Corrected", " Known"];
    const row = (/** @type {Import["meters"][0]} */ it) => [
      memberLink(it.group, it.member),
      it.meter,
      ...[it.from, it.to].map((instant) => when(instant, setting)),
      ...[it.import_kwh, it.export_kwh].map((kwh) => kwh.toFixed(3)),
      ...[it.added, it.corrected, it.unchanged].map((number) => number.toLocaleString("en")),
    ];
    const notes = [...warnings, ...left_out.map((cause) => `Left out: ${cause}`)].map(withoutFlags);
    return [
      h(
        "p",
        null,
        `${count(added, "new reading")}, ${corrected} corrected and ${unchanged} already known, for ${count(meters.length, "meter")}.`,
      ),
      asking.length > 0 && h("p.warn", null, `Waiting for an answer above: ${count(asking.length, "file")}.`),
      this.lists.meters.draw("meters", meters, (page) => records(header, page.map(row))),
      this.lists.errors.draw("faults", faults, (page) => [h("h3.bad", null, "Cannot be booked"), bullets(page)]),
      this.lists.notes.draw("notes", notes, (page) => [h("h3", null, "Worth a look"), bullets(page)]),
      added + corrected > 0 &&
        h("p.actions", null, this.booking.button("Book these readings", book, { class: "primary" })),
    ];
  }

  /** @param {Import} preview */
  files({ files }) {
    /** @type {(file: [string, ReadFile]) => Child} */
    const shown = ([name, { meters, findings }]) =>
      h(
        "details",
        { key: name },
        h(
          "summary",
          null,
          name,
          h("span.soft", null, ` · ${meters === undefined ? "not read" : count(meters, "meter")}`),
        ),
        findings?.length
          ? records(
              ["What", "Read as", "Because of"],
              findings.map((it) => [...inWords(it.option, it.value), it.source]),
            )
          : meters !== undefined && h("p.caption", null, "Nothing about its format had to be found out."),
        h("p.actions", null, h("button", { onclick: () => this.override(name) }, "Read it differently")),
      );
    return card(
      "files",
      "How the files were read",
      null,
      this.lists.files.draw("files", Object.entries(files), (page) => page.map(shown)),
    );
  }

  /** @param {string} name */
  override(name) {
    /** @type {Action} */
    let action;
    openDialog(`Read ${name} differently`, (dialog) => {
      action ??= new Action(dialog);
      const read = async (/** @type {FormData} */ data) => {
        this.answers.set(name, texts(data, ...Object.keys(OPTIONS)));
        await this.read(this.answering);
        dialog.close();
        this.shell.draw();
      };
      const fields = Object.keys(OPTIONS).map((option) =>
        optionField(option, option, this.answers.get(name)?.[option]),
      );
      const cancel = h("p.actions", null, h("button", { onclick: () => dialog.close() }, "Cancel"));
      return [
        action.form(
          "Read it again",
          read,
          h("p", null, "What you leave empty is found out as before."),
          beside(fields),
        ),
        cancel,
      ];
    });
  }
}

/** @param {Import["meters"]} meters */
function totals(meters) {
  return /** @type {const} */ (["added", "corrected", "unchanged"]).map((kind) => sum(meters, (it) => it[kind]));
}

/** @param {Import} report */
function booked({ meters, errors }) {
  const [added, corrected] = totals(meters);
  return [
    success(`Booked ${count(added, "new reading")} and ${corrected} corrected.`),
    errors.length > 0 && h("p.warn", null, "What had a fault or an open question was left out."),
  ];
}
