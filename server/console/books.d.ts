// What the calls `history`, `group-history` and `statement` answer. Only the type check reads this file.

/** A whole number of 3,600,000,000,000ths of a cent. */
export type Exact = string;

export interface Direction {
  kwh: number;
  near_kwh: number;
  far_kwh: number;
  billed_kwh: number;
  amount: Exact;
}

export interface Figures {
  used: Direction;
  fed_in: Direction;
  savings: Exact;
  unread_minutes: number;
}

export interface Line {
  item: string;
  month: string | null;
  kwh: number | null;
  price_ct: number | null;
  amount_exact: Exact;
}

export interface Slot {
  from: string;
  to: string;
  day: string;
  figures: Figures;
  lines: Array<Line & { label: string }>;
}

export interface Past {
  /** `2026-01-13`, `2026-01` or `2026`. */
  at: string;
  days: [first: string, last: string];
  time_zone: string;
  currency: string;
  supplier: "operator" | "own";
  is_current: boolean;
  slots: Slot[];
  total: Figures;
  as_billed: Figures | null;
}

export interface Paper {
  facts: Array<[name: string, fact: string]>;
  tables: Array<{ header: string[]; rows: string[][]; totals: Array<[label: string, amount: string]> }>;
  notes: string[];
}

export interface Bill {
  month: string;
  days: [first: string, last: string];
  statement: { lines: Line[]; closed: string | null } | null;
  document: Paper | null;
  invoices: Array<{ number: string; title: string; month: string; total_ct: number }>;
}
