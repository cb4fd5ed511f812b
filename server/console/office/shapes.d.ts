// What the server answers to the operator's pages. Only the type check reads this file.

export interface Setting {
  groups: string[];
  zone: string;
  /** The present one. */
  month: string;
  has_networks: boolean;
  max_file_bytes: number;
}

export interface Progress {
  step: string;
  done: number;
  /** Zero for a step that cannot be counted. */
  of: number;
  seconds: number;
}

export interface Member {
  group: string;
  name: string;
  since: string;
  until: string | null;
  limit_w: number | null;
  bus: string | null;
  meters: string[];
  former_meters: Array<{ ids: string[]; until: string }>;
  standing: "invited" | "enrolled" | "locked_out" | null;
}

export interface MemberBooks {
  details: Record<string, string | null>;
  adjustments: Array<{ entry: number; entered: string; amount_ct: number; reason: string | null }>;
}

export interface Link {
  url: string;
  expires: string;
  is_on_loopback: boolean;
  qr: boolean[][];
}

export interface Sheet {
  notes: string[];
  members: Array<{
    group: string;
    name: string;
    meters: string[];
    since: string | null;
    until: string | null;
    has_agent: boolean;
    has_details: boolean;
    has_moved: boolean;
    is_new: boolean;
  }>;
}

/** One of the options settles it. Each comes with the values that would do. */
export interface Question {
  cause: string;
  options: Array<[option: string, values: string]>;
}

export interface ReadFile {
  meters?: number;
  findings?: Array<{ option: string; value: string; source: string }> | null;
  questions?: Question[];
}

export interface Import {
  files: Record<string, ReadFile>;
  errors: string[];
  warnings: string[];
  left_out: string[];
  meters: Array<{
    group: string;
    member: string;
    meter: string | null;
    from: string;
    to: string;
    import_kwh: number;
    export_kwh: number;
    added: number;
    corrected: number;
    unchanged: number;
  }>;
}

export interface Gaps {
  month: string;
  /** A day is `#` if it has no readings, `+` if it lacks some, and otherwise `.`. */
  members: Array<{ group: string; name: string; meters: string[]; days: string }>;
}

export interface Outlook {
  group: string;
  closed: string[];
  invoiced: string[];
  next: string;
  vat_percent: number;
  fee_ct: number;
}

export interface Amounts {
  net_ct: number;
  vat_ct: number;
  total_ct: number;
  savings_ct: number;
}

export interface Closing {
  blocks: string[];
  missing: Array<{ group: string; text: string; is_readings: boolean }>;
  along: string[];
  statements: Array<Amounts & { group: string; books: { members: Array<Amounts & { member: string | null }> } }>;
}

export interface Draft {
  lacks: Array<{ member: [group: string, name: string] | null; fields: string[] }>;
  documents: Array<{ number: string; name: string; title: string; total_ct: number }>;
}

export type What =
  | { kind: "added" | "token_given" | "gateway_extended" | "link_given" | "revoked" | "erased" }
  | { kind: "details_set"; keys: string[] }
  | { kind: "limit_set"; limit_w: number }
  | { kind: "bus_set" }
  | { kind: "meters_set"; since: string | null }
  | { kind: "ended"; until: string }
  | { kind: "adjusted"; entry: number; amount_ct: number }
  | { kind: "readings_booked"; meters: number; added: number; corrected: number }
  | { kind: "readings_withdrawn"; count: number }
  | { kind: "month_closed"; month: string; accepts_unsettled: boolean }
  | { kind: "month_invoiced"; month: string };

export interface Change {
  at: string;
  by:
    | { through: "console"; name: string | null; login: string }
    | { through: "api" }
    | { through: "command"; user: string | null };
  what: What;
  group: string;
  /** Of the first few members. An erased one has none. */
  names: Array<string | null>;
  members: number;
}
