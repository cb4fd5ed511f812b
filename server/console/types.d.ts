// What the shell and its pages promise each other. Only the type check reads this file.

/** An element as `h` describes it. One with another `key` than before is made anew. */
export interface Described {
  tag: string;
  attributes: Attributes;
  children: Child[];
}

export type Attributes = Record<string, unknown>;

/** A function is told its parent's width in pixels. `false`, `null` and `undefined` draw nothing. */
export type Child = Described | string | number | false | null | undefined | ((width: number) => Child) | Child[];

/** What the address says after its `#`. The shell reads `page`, `group`, `member` and `paused`. */
export type Place = Record<string, string | undefined>;

/** For an address or a query. Empty ones are left out. */
export type Values = Record<string, string | number | false | null | undefined>;

export interface Session {
  is_operator: boolean;
  title: string | null;
  currency: string;
}

/** When a period is delivered, and how old the server found it. */
export interface Timing {
  period: number;
  start_ms: number;
  length_ms: number;
  since_gate_ms: number;
}

/** What a view may ask of the page around it. */
export interface Shell {
  session: Session;
  /** Names the member in a call or a link of the operator's. It is empty for a member's own login. */
  subject: { group?: string; member?: string };
  /** Draws again from what the view has. */
  draw(): void;
  /** Has the view ask again, and then draws. */
  refresh(): void;
  /** Changes parts of the address without a step for Back, as typing in a search field should. */
  amend(changes: Values): void;
}

export interface View {
  /** Fetches, and returns what to do with the answer. That is dropped if a newer call has begun. */
  ask(): Promise<() => void>;
  /** It is also called before the first answer. */
  draw(): Child;
  /** Takes another place of the same page and member, and keeps the focus. Without it, the view is made anew. */
  goTo?(place: Place): void;
  /** How often to ask again. Without it, the view asks once. */
  everyMs?: number;
  /** The period that a live view shows. With it, the header can pause, and says when figures are stale. */
  time?(): Timing | null | undefined;
}

export interface Page {
  /** The value of `page` in the address. It is empty for the first page. */
  name: string;
  /** Its name in the navigation and the window's title. */
  label: string;
  /** The operator sees a member's pages too, when the address names a `group` and a `member`. */
  audience: "operator" | "member";
  /** The `name` of the page that stands for this one in the navigation, if it has no entry of its own. */
  under?: string;
  open(place: Place, shell: Shell): View;
}
