// What the live views are sent. Power is in watts, and prices are in ct/kWh.

import type { Timing } from "./types.js";

export type Side = "bought" | "sold";
export type Absence = "not_begun" | "ended" | "invited" | "locked_out" | "no_agent" | "offline";

export interface Volume {
  watts: number;
  price: number | null;
}

export interface SideFlows {
  levels: Volume[];
  ties?: Volume;
  reserve: Volume;
}

export interface Flows extends Record<Side, SideFlows> {
  savings_ct_per_hour: number;
}

export interface Reserve {
  price: number;
  refund: number;
}

export interface Period {
  time: Timing;
  flows: Flows;
  reserve: Reserve;
}

/** A member's net power, which is positive if it is drawn. */
export interface Summary extends Volume {
  local_share: number | null;
}

export interface MemberPeriod extends Period {
  is_final: boolean;
  /** Whether the grid could not carry all of a flexible order. */
  is_curtailed: boolean;
  summary: Summary;
}

export interface Member {
  name: string;
  group: string;
  /** Given while the member has no order. */
  absence?: Absence | null;
  periods: MemberPeriod[];
}

/** Of a group that runs elsewhere, only its link and its flow are known. */
export interface Group {
  name: string;
  parent: string | null;
  is_here: boolean;
  /** Why it is not linked to its parent. */
  absence: Absence | null;
  level?: number;
  trouble?: string | null;
  /** Why it trades without its network. */
  network_trouble?: string | null;
  /** Whether its substation's meter gives readings, if it has one. */
  is_metered?: boolean | null;
  members?: number;
  connected?: number;
  rating?: number | null;
  period: {
    flow: number;
    is_final: boolean;
    demand?: number;
    supply?: number;
    traded?: Volume;
    rounds?: number;
    dots?: number[];
    /** What firm power alone does to its network. */
    overload?: Overload | null;
  } | null;
}

export interface Tie {
  between: [string, string];
  absence: Absence | null;
  booked: number;
  capacity: number;
}

export interface Deal extends Volume {
  path: string[];
  state: string;
  is_running: boolean;
  until_ms: number;
}

export interface Party {
  group: string;
  account: number;
  is_bridge: boolean;
  name: string | null;
}

export interface Contract extends Volume {
  round: number;
  is_in_cluster: boolean;
  seller: Party;
  buyer: Party;
}

export interface Curve {
  quotes: number[];
  filled_in: number | null;
  watts: number;
}

export interface Mark {
  round: number;
  price: number;
  watts: number;
}

export interface Rounds {
  low: number;
  high: number;
  similarity: number;
  has_closing_call: boolean;
  orders: number;
  bids: Curve[];
  offers: Curve[];
  marks: Mark[];
}

export interface Overload {
  count: number;
  /** Null if the power flow has no solution. */
  worst: { kind: string; name: string; loading?: number; pu?: number } | null;
}

/** Voltages are in pu. */
export interface Bus {
  name: string;
  pu: number;
  min: number;
  max: number;
  /** The groups that hang here. */
  children: string[];
}

export interface Branch {
  name: string;
  kind: "cable" | "transformer" | "switch";
  /** Positions among the buses. */
  ends: [number, number];
  /** Shares of the rated current, which a switch has not. */
  loading?: number;
  limit?: number;
}

/** It has no buses if the power flow has no solution. */
export interface Network {
  buses: Bus[];
  branches: Branch[];
  slack: number;
  losses: number;
  curtailed: number;
}

/** A bus in the drawn network, with the branch that feeds it. */
export interface Feeder {
  bus: Bus;
  branch?: Branch;
  parent?: Feeder;
  onward: Feeder[];
  column: number;
  row: number;
  /** The steps to the farthest bus that it feeds. */
  length: number;
}

export interface Paged<T> {
  listed: T[];
  from: number;
  size: number;
  total: number;
}

export interface Market {
  time: Timing | null;
  reserve: Reserve | null;
  flows: Flows;
  groups: Group[];
  ties: Tie[];
  deals: Deal[];
  ledger: { backlog: number; trouble: string | null };
  chosen: { name: string; rounds: Rounds | null; contracts: Paged<Contract>; network: Network | null };
  members: Paged<{ name: string; group: string; absence: Absence | null; period: Summary | null }>;
}

/** A place in the drawn tree. One without a `group` stands for the reserve, or for a parent elsewhere. */
export interface TreeNode {
  name: string | null;
  group?: Group;
  parent?: TreeNode;
  children: TreeNode[];
  depth: number;
  angle: number;
  /** From 0 in the middle to 1 at the rim. */
  reach: number;
  isAbove?: boolean;
  /** How many ties to peers elsewhere have been drawn beside it. */
  stubs?: number;
}

export type GroupNode = TreeNode & { group: Group; parent: TreeNode };
