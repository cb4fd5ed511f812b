//! Format version 1. Stored journals depend on every tag here: add fields, never change one.

use prost::{Enumeration, Message, Oneof};

pub(super) use super::grid::Grid;
pub(super) use super::network::Site;

/// A packed `repeated uint64`, which `column` writes and reads.
pub(super) type Unsigned = Vec<u8>;
/// Likewise, a `repeated sint64`.
pub(super) type Signed = Vec<u8>;

#[derive(Clone, PartialEq, Message)]
pub(super) struct Record {
    #[prost(oneof = "Kind", tags = "1, 2, 3, 4, 5, 6, 7, 8, 9")]
    pub(super) kind: Option<Kind>,
    /// Always true, so that a whole payload never ends in a zero byte, as one does that a power
    /// cut has torn.
    #[prost(bool, tag = "15")]
    pub(super) end_mark: bool,
}

#[derive(Clone, PartialEq, Oneof)]
pub(super) enum Kind {
    #[prost(message, tag = "1")]
    Terms(Terms),
    #[prost(uint64, tag = "2")]
    GapUntil(u64),
    #[prost(message, tag = "3")]
    Cleared(Box<Cleared>),
    #[prost(message, tag = "4")]
    Answered(Answered),
    #[prost(message, tag = "5")]
    Corrected(Answered),
    #[prost(message, tag = "6")]
    Deal(Box<Deal>),
    #[prost(message, tag = "7")]
    Plan(Plan),
    #[prost(message, tag = "8")]
    ClockJumped(ClockJump),
    #[prost(message, tag = "9")]
    Network(Box<Site>),
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct ClockJump {
    #[prost(sint64, tag = "1")]
    pub(super) to_ms: i64,
    #[prost(sint64, tag = "2")]
    pub(super) by_ms: i64,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Terms {
    #[prost(uint32, tag = "1")]
    pub(super) top_level: u32,
    #[prost(message, required, tag = "2")]
    pub(super) rules: Rules,
    #[prost(message, repeated, tag = "3")]
    pub(super) changes: Vec<RuleChange>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct RuleChange {
    #[prost(uint64, tag = "1")]
    pub(super) from: u64,
    #[prost(message, required, tag = "2")]
    pub(super) rules: Rules,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Rules {
    #[prost(uint32, tag = "1")]
    pub(super) period_ms: u32,
    #[prost(sint32, tag = "2")]
    pub(super) floor_mct: i32,
    #[prost(sint32, tag = "3")]
    pub(super) ceiling_mct: i32,
    #[prost(sint32, tag = "4")]
    pub(super) reserve_refund_mct: i32,
    #[prost(sint32, tag = "5")]
    pub(super) reserve_price_mct: i32,
    #[prost(sint32, tag = "6")]
    pub(super) similarity_mct: i32,
    #[prost(uint64, tag = "7")]
    pub(super) allowance_w: u64,
    #[prost(uint32, tag = "8")]
    pub(super) shrink_percent: u32,
    #[prost(bool, tag = "9")]
    pub(super) closing_call: bool,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Cleared {
    #[prost(uint32, tag = "1")]
    pub(super) rule_version: u32,
    #[prost(message, required, tag = "2")]
    pub(super) rules: Rules,
    #[prost(uint32, tag = "3")]
    pub(super) level: u32,
    #[prost(bool, tag = "4")]
    pub(super) top: bool,
    #[prost(message, repeated, tag = "5")]
    pub(super) sections: Vec<Section>,
    #[prost(message, required, tag = "6")]
    pub(super) contracts: Contracts,
    #[prost(message, repeated, tag = "7")]
    pub(super) sources: Vec<Source>,
    #[prost(string, optional, tag = "8")]
    pub(super) escalated_to: Option<String>,
    #[prost(uint64, optional, tag = "9")]
    pub(super) rating_w: Option<u64>,
    #[prost(message, repeated, tag = "10")]
    pub(super) clusters: Vec<Cluster>,
    #[prost(message, optional, tag = "11")]
    pub(super) block: Option<Block>,
    #[prost(message, repeated, tag = "12")]
    pub(super) deliveries: Vec<Delivery>,
    #[prost(uint64, optional, tag = "13")]
    pub(super) last_flexible: Option<u64>,
    /// Left out while it is all zero.
    #[prost(message, optional, tag = "14")]
    pub(super) bridge: Option<BridgeStanding>,
    #[prost(sint64, tag = "15")]
    pub(super) unbooked_w: i64,
    /// How far the unbooked power may be below that, and above.
    #[prost(uint64, tag = "16")]
    pub(super) less_unbooked_w: u64,
    #[prost(uint64, tag = "18")]
    pub(super) more_unbooked_w: u64,
    #[prost(message, optional, tag = "17")]
    pub(super) grid: Option<Grid>,
}

/// Each amount is 16 bytes, little-endian, in millicents per kWh times watt-milliseconds.
#[derive(Clone, PartialEq, Message)]
pub(super) struct BridgeStanding {
    #[prost(bytes = "vec", tag = "1")]
    pub(super) balance: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    pub(super) cover: Vec<u8>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Cluster {
    #[prost(uint32, repeated, tag = "1")]
    pub(super) positions: Vec<u32>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Block {
    #[prost(uint32, tag = "1")]
    pub(super) position: u32,
    #[prost(sint32, tag = "2")]
    pub(super) price_mct: i32,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Section {
    #[prost(string, tag = "1")]
    pub(super) group: String,
    /// Each account less the one before.
    #[prost(bytes = "vec", tag = "2")]
    pub(super) account_steps: Unsigned,
    /// Watts times four, plus [`SELLS`] and [`HAS_LIMIT`].
    #[prost(bytes = "vec", tag = "3")]
    pub(super) watts_and_flags: Unsigned,
    #[prost(bytes = "vec", tag = "4")]
    pub(super) openings_mct: Signed,
    #[prost(bytes = "vec", tag = "5")]
    pub(super) concessions_bp: Unsigned,
    /// Of the flexible orders only.
    #[prost(bytes = "vec", tag = "6")]
    pub(super) limits_mct: Signed,
}

pub(super) const SELLS: u64 = 1;
pub(super) const HAS_LIMIT: u64 = 2;

#[derive(Clone, PartialEq, Message)]
pub(super) struct Contracts {
    /// Each contract's `step`.
    #[prost(bytes = "vec", tag = "1")]
    pub(super) steps: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    pub(super) buyers: Unsigned,
    #[prost(bytes = "vec", tag = "3")]
    pub(super) sellers: Unsigned,
    #[prost(bytes = "vec", tag = "4")]
    pub(super) watts: Unsigned,
    #[prost(bytes = "vec", tag = "5")]
    pub(super) buyer_prices_mct: Signed,
    /// The buyer's price less the seller's.
    #[prost(bytes = "vec", tag = "6")]
    pub(super) margins_mct: Signed,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Source {
    #[prost(string, tag = "1")]
    pub(super) child: String,
    #[prost(string, repeated, tag = "2")]
    pub(super) groups: Vec<String>,
    #[prost(uint64, repeated, tag = "3")]
    pub(super) open: Vec<u64>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Answered {
    #[prost(int32, tag = "1")]
    pub(super) status: i32,
    #[prost(bytes = "vec", tag = "2")]
    pub(super) positions: Unsigned,
    #[prost(bytes = "vec", tag = "3")]
    pub(super) levels: Vec<u8>,
    #[prost(bytes = "vec", tag = "4")]
    pub(super) watts: Unsigned,
    #[prost(bytes = "vec", tag = "5")]
    pub(super) values: Signed,
    #[prost(uint32, repeated, tag = "6")]
    pub(super) curtailed: Vec<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Enumeration)]
pub(super) enum Status {
    Silent = 1,
    Provisional = 2,
    Final = 3,
    Unknown = 4,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Deal {
    #[prost(string, tag = "1")]
    pub(super) id: String,
    #[prost(string, tag = "2")]
    pub(super) offer: String,
    #[prost(int32, tag = "3")]
    pub(super) state: i32,
    #[prost(uint32, tag = "4")]
    pub(super) place: u32,
    #[prost(string, repeated, tag = "5")]
    pub(super) path: Vec<String>,
    #[prost(uint32, repeated, tag = "6")]
    pub(super) losses_bp: Vec<u32>,
    #[prost(sint64, tag = "7")]
    pub(super) from_ms: i64,
    #[prost(sint64, tag = "8")]
    pub(super) until_ms: i64,
    #[prost(uint64, tag = "9")]
    pub(super) fed_w: u64,
    #[prost(sint32, tag = "10")]
    pub(super) price_mct: i32,
    #[prost(sint64, tag = "11")]
    pub(super) heard_before_ms: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Enumeration)]
pub(super) enum DealState {
    Accepted = 1,
    Firm = 2,
    Void = 3,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Delivery {
    #[prost(string, tag = "1")]
    pub(super) deal: String,
    #[prost(string, tag = "2")]
    pub(super) partner: String,
    #[prost(bool, tag = "3")]
    pub(super) sells: bool,
    #[prost(uint64, tag = "4")]
    pub(super) fed_w: u64,
    #[prost(uint64, tag = "5")]
    pub(super) own_w: u64,
    #[prost(sint32, tag = "6")]
    pub(super) price_mct: i32,
    #[prost(bool, tag = "7")]
    pub(super) is_due: bool,
    #[prost(uint64, tag = "8")]
    pub(super) missed_ms: u64,
}

/// Without windows, it removes the plan before it.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Plan {
    #[prost(string, tag = "1")]
    pub(super) timezone: String,
    #[prost(message, repeated, tag = "2")]
    pub(super) windows: Vec<PlanWindow>,
    #[prost(sint64, tag = "3")]
    pub(super) lead_ms: i64,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct PlanWindow {
    #[prost(uint32, tag = "1")]
    pub(super) start_s: u32,
    #[prost(uint32, tag = "2")]
    pub(super) end_s: u32,
    #[prost(message, repeated, tag = "3")]
    pub(super) clusters: Vec<PlanCluster>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct PlanCluster {
    #[prost(uint32, repeated, tag = "1")]
    pub(super) accounts: Vec<u32>,
}
