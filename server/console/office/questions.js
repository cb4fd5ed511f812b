// What the reader of meter files has found or asks, in a treasurer's words.

/** @import { Child } from "../types.js" */
/** @import { Question } from "./shapes.js" */

import { choice, field } from "../forms.js";

/** @type {Record<string, [label: string, values: string]>} */
export const OPTIONS = {
  timezone: ["Time zone", "Europe/Berlin"],
  unit: ["Unit", "W|kW|MW|Wh|kWh|MWh"],
  values: ["Each number is", "interval|counter"],
  stamps: ["A time marks the interval's", "start|end"],
  direction: ["Positive values are", "import|export"],
  import: ["Column of what was drawn", "Its name or number"],
  export: ["Column of what was fed in", "Its name or number"],
  time: ["Column of the time", "Its name or number"],
  step: ["Length of an interval", "15m"],
  date_order: ["Order of dates", "dmy|mdy|ymd"],
  decimal: ["Decimal mark", "point|comma"],
  separator: ["Separator", "comma|semicolon|tab|pipe"],
  encoding: ["Encoding", "utf-8|utf-16le|utf-16be|windows-1252"],
  sheet: ["Sheet", "Its name"],
  header_line: ["Line of the column names", "1"],
  missing_is_zero: ["An empty cell means", "zero|gap"],
};

/** @type {Record<string, string>} */
const WORDS = {
  interval: "one interval's amount",
  counter: "a running total",
  import: "drawn from the grid",
  export: "fed into the grid",
  dmy: "day first",
  mdy: "month first",
  ymd: "year first",
};

/** @type {Array<[flags: string | RegExp, onThePage: string]>} */
const REMEDIES = [
  ["give --meter or --member", "name the member above"],
  ["give --timezone", "give it under Read it differently"],
  ["its --unit", "its unit under Read it differently"],
  ["its --limit-kw", "its limit"],
  [/with `dezent member set --(meter|limit-kw)[^`]*`/, "under Members"],
  ["Give `--date-order dmy` or `mdy`", "Choose the order of dates under If the file is unclear"],
  ["Choose with `--sheet`", "Name the sheet under If the file is unclear"],
  ["the date of the change with --at", "the date of the change"],
  [", or name its file with --issuer", ""],
];

/**
 * The server's messages speak of a command's flags.
 * @param {string} message
 */
export function withoutFlags(message) {
  return REMEDIES.reduce((text, [flags, onThePage]) => text.replace(flags, onThePage), message);
}

/** @type {(option: string, value: string) => string[]} */
export function inWords(option, value) {
  return [OPTIONS[option]?.[0] ?? option, OPTIONS[option]?.[1].includes("|") ? (WORDS[value] ?? value) : value];
}

/**
 * @param {string} option
 * @param {string} name that of the field
 * @param {string} [value]
 * @returns {Child}
 */
export function optionField(option, name, value = "") {
  const [label, values] = OPTIONS[option];
  if (!values.includes("|")) return field(label, { name, value, placeholder: values });
  /** @type {Array<[string, string]>} */
  const offered = values.split("|").map((it) => [it, WORDS[it] ?? it]);
  return choice(label, { name, value }, [["", "–"], ...offered]);
}

/**
 * Answers as the reader takes them.
 * @param {Record<string, string>} answers
 */
export function asOptions(answers) {
  /** @type {(entry: [string, string]) => [string, unknown]} */
  const typed = ([option, text]) => [
    option,
    option === "header_line" ? Number(text) : option === "missing_is_zero" ? text === "zero" : text.trim(),
  ];
  return Object.fromEntries(
    Object.entries(answers)
      .filter(([, text]) => text.trim())
      .map(typed),
  );
}

/**
 * A folder of daily files asks the same question in each, and one answer does for all.
 * @param {Record<string, { questions?: Question[] }>} files
 */
export function openQuestions(files) {
  /** @type {Map<string, { cause: string, options: string[], files: string[] }>} */
  const open = new Map();
  for (const [name, { questions = [] }] of Object.entries(files)) {
    for (const question of questions) {
      const options = question.options.map(([option]) => option).filter((option) => option in OPTIONS);
      const same = open.get(question.cause) ?? { cause: question.cause, options, files: [] };
      same.files.push(name);
      if (options.length > 0) open.set(question.cause, same);
    }
  }
  return [...open.values()];
}
